//! The type that holds the values of two types that differ only in layout.

use arrow_schema::UnionMode;

use super::field::{EXTENSION, Kind, Layout, RowField};
use crate::base::error::Result;
use crate::refuse;

/// Matches the columns of two schemas by name, and unifies each pair.
pub fn schemas(ours: &RowField, theirs: &RowField) -> Result<RowField> {
    let unify = |column: &RowField| {
        let other = namesake(column, theirs)?;
        let Some(unified) = fields(column, other) else {
            refuse!(
                "the column '{}' is {} in some rows and {} in others: cast it to one type",
                column.name,
                describe(column),
                describe(other)
            );
        };
        Ok(unified)
    };
    for column in &theirs.children {
        namesake(column, ours)?;
    }
    RowField::root(ours.children.iter().map(unify).collect::<Result<_>>()?)
}

fn namesake<'a>(column: &RowField, root: &'a RowField) -> Result<&'a RowField> {
    let name = &column.name;
    match (root.by_name).binary_search_by_key(&name, |&index| &root.children[index].name) {
        Ok(found) => Ok(&root.children[root.by_name[found]]),
        Err(_) => refuse!(
            "the column '{name}' is in some rows and not in others: keep the same columns of all"
        ),
    }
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
        (false, false) => None,
    })?;
    Some(RowField {
        name: ours.name.clone(),
        nullable: ours.nullable || theirs.nullable,
        all_null: ours.all_null && theirs.all_null,
        ..unified
    })
}

/// The type and metadata for two fields with the same kind of values.
fn same_values(ours: &RowField, theirs: &RowField) -> Option<RowField> {
    let agree = |key: &str| ours.metadata.get(key) == theirs.metadata.get(key);
    if !EXTENSION.into_iter().all(agree) {
        return None;
    }
    let mut unified = match (kinds(&ours.kind, &theirs.kind), &ours.kind, &theirs.kind) {
        (Some(kind), ..) => RowField {
            children: children(ours, theirs)?,
            kind,
            ..ours.clone()
        },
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
    if ours.children.len() != theirs.children.len() {
        return None;
    }
    let is_struct = ours.kind == Kind::Struct;
    let mut unified = ours.children.clone();
    for (&index, &namesake) in ours.by_name.iter().zip(&theirs.by_name) {
        let other = &theirs.children[if is_struct { namesake } else { index }];
        let has_names = matches!(ours.kind, Kind::Struct | Kind::Union(..));
        if has_names && other.name != unified[index].name {
            return None;
        }
        unified[index] = fields(&ours.children[index], other)?;
    }
    Some(unified)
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
        (Dictionary(a, ours), Dictionary(b, theirs)) => {
            let both = ours.as_deref().zip(theirs.as_deref());
            Dictionary(*a.max(b), both.and_then(|(a, b)| categories(a, b)))
        }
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

/// The longer list of categories, if it has those of the other in the same order. Otherwise no one
/// order is known, and the dictionary becomes unordered.
fn categories(ours: &[Box<[u8]>], theirs: &[Box<[u8]>]) -> Option<Vec<Box<[u8]>>> {
    let mut lists = [ours, theirs];
    lists.sort_by_key(|list| list.len());
    let [shorter, longer] = lists;
    let mut rest = longer.iter();
    let is_within = (shorter.iter()).all(|category| rest.any(|other| other == category));
    is_within.then(|| longer.to_vec())
}
