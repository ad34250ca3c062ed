//! The type that holds the values of two types. Layouts are reconciled here, and numbers of
//! different types in `widen.rs`. A column, or a field of a struct, that one side lacks is null there.

use std::cmp::Ordering;

use arrow_schema::UnionMode;

use super::field::{Categories, EXTENSION, Kind, Layout, RowField};
use super::{convert, widen};
use crate::base::codec::Reader;
use crate::base::error::{Error, Result};

/// Matches the columns of two schemas by name, and unifies each pair.
pub fn schemas(ours: &RowField, theirs: &RowField) -> Result<RowField> {
    let columns = struct_fields(ours, theirs).map_err(|[column, other]| {
        let problem = format!(
            "the column '{}' is {} in some rows and {} in others, and no type holds both unchanged",
            column.name,
            describe(column),
            describe(other)
        );
        Error::advised(
            problem,
            "columns",
            "cast it to one type, or leave it out with columns=",
        )
    })?;
    RowField::root(columns)
}

/// The indices of the children of two structs, paired by name and in the order of their names.
pub fn namesakes<'a>(
    ours: &'a RowField,
    theirs: &'a RowField,
) -> impl Iterator<Item = [Option<usize>; 2]> {
    let mut left = ours.by_name.iter().copied().peekable();
    let mut right = theirs.by_name.iter().copied().peekable();
    std::iter::from_fn(move || {
        let order = match (left.peek(), right.peek()) {
            (Some(&a), Some(&b)) => ours.children[a].name.cmp(&theirs.children[b].name),
            (Some(_), None) => Ordering::Less,
            (None, Some(_)) => Ordering::Greater,
            (None, None) => return None,
        };
        Some([
            left.next_if(|_| order.is_le()),
            right.next_if(|_| order.is_ge()),
        ])
    })
}

/// The unified children of two structs: ours, and then those that only theirs has. The error is a
/// pair that does not unify.
fn struct_fields<'a>(
    ours: &'a RowField,
    theirs: &'a RowField,
) -> std::result::Result<Vec<RowField>, [&'a RowField; 2]> {
    let (mut unified, mut added) = (ours.children.clone(), Vec::new());
    for pair in namesakes(ours, theirs) {
        match pair {
            [Some(a), Some(b)] => {
                let pair = [&ours.children[a], &theirs.children[b]];
                unified[a] = fields(pair[0], pair[1]).ok_or(pair)?;
            }
            [Some(a), None] => unified[a].nullable = true,
            [None, b] => added.extend(b),
        }
    }
    added.sort_unstable();
    unified.extend(added.into_iter().map(|index| RowField {
        nullable: true,
        ..theirs.children[index].clone()
    }));
    Ok(unified)
}

fn describe(field: &RowField) -> String {
    match EXTENSION.map(|key| field.metadata.get(key).map_or("", |text| text)) {
        ["", _] => field.data_type().to_string(),
        [name, parameters] => format!("{name}{parameters} of {}", field.data_type()),
    }
}

/// The field that holds the values of both, under the name of `ours`.
fn fields(ours: &RowField, theirs: &RowField) -> Option<RowField> {
    let unified = same_values(ours, theirs).or_else(|| match (ours.all_null, theirs.all_null) {
        (true, true) if ours.kind == Kind::Null => Some(theirs.clone()),
        (_, true) => Some(ours.clone()),
        (true, false) => Some(theirs.clone()),
        (false, false) => widened(ours, theirs),
    })?;
    Some(RowField {
        name: ours.name.clone(),
        nullable: ours.nullable || theirs.nullable,
        all_null: ours.all_null && theirs.all_null,
        ..unified
    })
}

/// The type and metadata for two flat fields of different types. An extension type cannot widen,
/// as it is defined on one storage type.
fn widened(ours: &RowField, theirs: &RowField) -> Option<RowField> {
    let is_extension = |field: &RowField| field.metadata.contains_key(EXTENSION[0]);
    let mut wider =
        widen::fields(ours, theirs).filter(|_| !is_extension(ours) && !is_extension(theirs))?;
    wider
        .metadata
        .retain(|key, value| theirs.metadata.get(key) == Some(value));
    Some(wider)
}

/// The type and metadata for two fields with the same kind of values.
fn same_values(ours: &RowField, theirs: &RowField) -> Option<RowField> {
    let agree = |key: &str| ours.metadata.get(key) == theirs.metadata.get(key);
    if !EXTENSION.into_iter().all(agree) {
        return None;
    }
    let mut unified = match (kinds(&ours.kind, &theirs.kind), &ours.kind, &theirs.kind) {
        (Some(mut kind), ..) => {
            let children = children(ours, theirs)?;
            if let Kind::Dictionary(_, unified) = &mut kind {
                *unified = categories(ours, theirs, &children[0]);
            }
            let largest = ours.largest.max(theirs.largest);
            RowField {
                children,
                kind,
                largest,
                ..ours.clone()
            }
            .checked()
            .ok()?
        }
        // Unless both are encoded in the same way, the values are kept plain.
        (_, _, Kind::Null) | (_, Kind::Null, _) => return None,
        (_, Kind::Dictionary(..) | Kind::RunEnd(_), _) => fields(&ours.children[0], theirs)?,
        (_, _, Kind::Dictionary(..) | Kind::RunEnd(_)) => fields(ours, &theirs.children[0])?,
        _ => return None,
    };
    unified.metadata.retain(|key, _| agree(key));
    Some(unified)
}

fn children(ours: &RowField, theirs: &RowField) -> Option<Vec<RowField>> {
    if ours.kind == Kind::Struct {
        return struct_fields(ours, theirs).ok();
    }
    let pairs = ours.children.iter().zip(&theirs.children);
    let is_union = matches!(ours.kind, Kind::Union(..));
    pairs
        .map(|(a, b)| fields(a, b).filter(|_| !is_union || a.name == b.name))
        .collect()
}

fn kinds(ours: &Kind, theirs: &Kind) -> Option<Kind> {
    use Kind::*;
    Some(match (ours, theirs) {
        _ if ours == theirs => ours.clone(),
        (Text(a), Text(b)) => Text(layouts(*a, *b)?),
        (Binary(a), Binary(b)) => Binary(layouts(*a, *b)?),
        (List(a), List(b)) => List(layouts(*a, *b)?),
        (Map(_), Map(_)) => Map(false),
        (Union(_, a), Union(_, b)) if a == b => Union(UnionMode::Dense, a.clone()),
        (RunEnd(a), RunEnd(b)) => RunEnd(*a.max(b)),
        (Dictionary(a, _), Dictionary(b, _)) => Dictionary(*a.max(b), None),
        _ => return None,
    })
}

fn layouts(ours: Layout, theirs: Layout) -> Option<Layout> {
    match (ours, theirs) {
        (Layout::Fixed(_), Layout::Fixed(_)) => None,
        (Layout::Fixed(_), other) | (other, Layout::Fixed(_)) => Some(other),
        // Every Arrow library reads large offsets, and they hold whatever the others do.
        _ => Some(Layout::LargeOffsets),
    }
}

/// The longer list of categories of two dictionaries, as values of `values`, if it has those of the
/// other in the same order. Otherwise no one order is known, and the dictionary becomes unordered.
fn categories(ours: &RowField, theirs: &RowField, values: &RowField) -> Option<Categories> {
    let list = |dictionary: &RowField| {
        let (Kind::Dictionary(_, Some(list)), [own]) = (&dictionary.kind, &dictionary.children[..])
        else {
            return None;
        };
        if own.data_type() == values.data_type() {
            return Some(list.clone());
        }
        // A category that no kept row has was not measured, and may not fit the wider type.
        let mut measured = own.clone();
        list.iter()
            .try_for_each(|it| widen::measure(&mut measured, &mut Reader(it)))
            .ok()?;
        fields(&measured, values)?;
        let converted = list
            .iter()
            .map(|category| convert::value(own, category, values));
        converted
            .map(|category| category.ok().map(Into::into))
            .collect()
    };
    let mut lists: [Categories; 2] = [list(ours)?, list(theirs)?];
    lists.sort_by_key(|list| list.len());
    let [shorter, longer] = lists;
    let mut rest = longer.iter();
    let is_within = (shorter.iter()).all(|category| rest.any(|other| other == category));
    is_within.then_some(longer)
}
