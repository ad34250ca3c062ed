//! The type of a kept column: an Arrow field, with what its values are set apart from their layout.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow_data::ArrayData;
use arrow_schema::{DataType, Field, UnionFields, UnionMode};

use crate::base::error::{Error, Result};
use crate::refuse;

/// How deep types may nest. Arrow C++ imports 64 levels, of which the table itself takes some.
pub const MAX_DEPTH: usize = 60;
/// The metadata keys that make a field an extension type.
pub const EXTENSION: [&str; 2] = ["ARROW:extension:name", "ARROW:extension:metadata"];

/// How Arrow finds the bytes of a string, or the items of a list.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Layout {
    Offsets,
    LargeOffsets,
    Views,
    LargeViews,
    Fixed(usize),
}

/// The size and signedness of an integer type, such as that of dictionary indices or run ends.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct IndexType {
    pub bytes: usize,
    pub unsigned: bool,
}

/// The categories of an ordered dictionary, as encoded values.
pub type Categories = Arc<[Box<[u8]>]>;

/// An Arrow type, less its children.
#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Null,
    Boolean,
    /// A number, time or interval, and its size in bytes.
    Primitive(DataType, usize),
    Text(Layout),
    Binary(Layout),
    List(Layout),
    /// A list of structs of `key` and `value`, and whether the keys are sorted.
    Map(bool),
    Struct,
    /// The type id of each child.
    Union(UnionMode, Vec<i8>),
    /// An ordered dictionary has its categories, because rows hold no order.
    Dictionary(IndexType, Option<Categories>),
    RunEnd(IndexType),
}

/// A column, or a part of a nested one. The one child of a dictionary or of runs is their values.
#[derive(Debug, Clone, PartialEq)]
pub struct RowField {
    pub name: String,
    pub nullable: bool,
    /// No value has been seen, so the type may be a reader's guess, and gives way to any other.
    pub all_null: bool,
    /// The size of the largest kept integer, which decides what it can widen to. It is not stored.
    pub largest: u64,
    pub metadata: BTreeMap<String, String>,
    pub kind: Kind,
    pub children: Vec<RowField>,
    /// The indices of the children in the order of their names, which is their order in a row.
    pub by_name: Vec<usize>,
}

impl IndexType {
    pub const I32: Self = Self::signed(4);
    pub const I64: Self = Self::signed(8);

    pub const fn signed(bytes: usize) -> Self {
        let unsigned = false;
        Self { bytes, unsigned }
    }

    pub fn of(data_type: &DataType) -> Self {
        Self {
            bytes: data_type.primitive_width().unwrap_or(0),
            unsigned: data_type.is_unsigned_integer(),
        }
    }

    pub fn holds(self, value: usize) -> bool {
        (value as u128) >> (8 * self.bytes - usize::from(!self.unsigned)) == 0
    }

    pub fn data_type(self) -> DataType {
        use DataType::*;
        let types = [[Int8, Int16, Int32, Int64], [UInt8, UInt16, UInt32, UInt64]];
        types[usize::from(self.unsigned)][self.bytes.ilog2() as usize].clone()
    }
}

impl Layout {
    /// The type of the offsets, and of the sizes that list views have beside them.
    pub fn offsets(self) -> IndexType {
        match self {
            Self::LargeOffsets | Self::LargeViews => IndexType::I64,
            _ => IndexType::I32,
        }
    }
}

impl Kind {
    pub fn of(data_type: &DataType) -> Self {
        use {DataType as T, Layout::*};
        match data_type {
            T::Null => Self::Null,
            T::Boolean => Self::Boolean,
            T::Utf8 => Self::Text(Offsets),
            T::LargeUtf8 => Self::Text(LargeOffsets),
            T::Utf8View => Self::Text(Views),
            T::Binary => Self::Binary(Offsets),
            T::LargeBinary => Self::Binary(LargeOffsets),
            T::BinaryView => Self::Binary(Views),
            T::FixedSizeBinary(size) => Self::Binary(Fixed(*size as usize)),
            T::List(_) => Self::List(Offsets),
            T::LargeList(_) => Self::List(LargeOffsets),
            T::ListView(_) => Self::List(Views),
            T::LargeListView(_) => Self::List(LargeViews),
            T::FixedSizeList(_, size) => Self::List(Fixed(*size as usize)),
            T::Map(_, sorted) => Self::Map(*sorted),
            T::Struct(_) => Self::Struct,
            T::Union(fields, mode) => Self::Union(*mode, fields.iter().map(|(id, _)| id).collect()),
            T::Dictionary(index, _) => Self::Dictionary(IndexType::of(index), None),
            T::RunEndEncoded(ends, _) => Self::RunEnd(IndexType::of(ends.data_type())),
            other => Self::Primitive(other.clone(), other.primitive_width().unwrap_or(0)),
        }
    }

    /// The Arrow type of this kind with these children.
    pub fn data_type(&self, mut children: Vec<Field>) -> DataType {
        use {DataType as T, Layout::*};
        let mut child = || Arc::new(children.remove(0));
        match self {
            Self::Null => T::Null,
            Self::Boolean => T::Boolean,
            Self::Primitive(data_type, _) => data_type.clone(),
            Self::Text(Offsets) => T::Utf8,
            Self::Text(Views) => T::Utf8View,
            Self::Text(_) => T::LargeUtf8,
            Self::Binary(Offsets) => T::Binary,
            Self::Binary(Views) => T::BinaryView,
            Self::Binary(Fixed(size)) => T::FixedSizeBinary(*size as i32),
            Self::Binary(_) => T::LargeBinary,
            Self::List(Offsets) => T::List(child()),
            Self::List(LargeOffsets) => T::LargeList(child()),
            Self::List(Views) => T::ListView(child()),
            Self::List(LargeViews) => T::LargeListView(child()),
            Self::List(Fixed(size)) => T::FixedSizeList(child(), *size as i32),
            Self::Map(sorted) => T::Map(child(), *sorted),
            Self::Struct => T::Struct(children.into()),
            Self::Union(mode, ids) => {
                let fields = ids.iter().copied().zip(children.into_iter().map(Arc::new));
                T::Union(UnionFields::from_iter(fields), *mode)
            }
            Self::Dictionary(index, _) => T::Dictionary(
                Box::new(index.data_type()),
                Box::new(child().data_type().clone()),
            ),
            Self::RunEnd(ends) => T::RunEndEncoded(
                Arc::new(Field::new("run_ends", ends.data_type(), false)),
                child(),
            ),
        }
    }

    /// Whether Arrow has a type of this kind with these children.
    fn allows(&self, children: &[RowField]) -> bool {
        let is_index = |index: &IndexType| matches!(index.bytes, 1 | 2 | 4 | 8);
        match (self, children) {
            (Self::Binary(Layout::Fixed(size)), []) | (Self::List(Layout::Fixed(size)), [_]) => {
                IndexType::I32.holds(*size)
            }
            (Self::Null | Self::Boolean | Self::Text(_) | Self::Binary(_), []) => true,
            (Self::Primitive(data_type, width), []) => *width > 0 && has_valid_precision(data_type),
            (Self::List(_), [_]) | (Self::Struct, _) => true,
            (Self::Map(_), [entries]) => {
                let is_pair = matches!(&entries.children[..], [key, value]
                    if key.name == "key" && value.name == "value" && !key.nullable);
                entries.kind == Self::Struct && !entries.nullable && is_pair
            }
            (Self::Union(_, ids), [_, ..]) => {
                let is_new = |(at, id): (usize, &i8)| *id >= 0 && !ids[..at].contains(id);
                ids.len() == children.len() && ids.iter().enumerate().all(is_new)
            }
            (Self::Dictionary(index, _), [_]) => is_index(index),
            (Self::RunEnd(ends), [_]) => is_index(ends) && ends.bytes > 1 && !ends.unsigned,
            _ => false,
        }
    }
}

impl RowField {
    /// The struct whose values are whole rows.
    pub fn root(columns: Vec<Self>) -> Result<Self> {
        let root = Self {
            name: String::new(),
            nullable: false,
            all_null: false,
            largest: 0,
            metadata: BTreeMap::new(),
            kind: Kind::Struct,
            children: columns,
            by_name: Vec::new(),
        }
        .checked()?;
        let name = |index: usize| &root.children[index].name;
        if let Some(pair) = (root.by_name.windows(2)).find(|pair| name(pair[0]) == name(pair[1])) {
            refuse!("the rows have more than one column '{}'", name(pair[0]));
        }
        Ok(root)
    }

    /// The type of one column of a batch. An ordered dictionary is left with no categories.
    pub fn column(field: &Field, data: &ArrayData) -> Result<Self> {
        Self::of(field, data, 0).map_err(|error| blame(field.name(), error))
    }

    fn of(field: &Field, data: &ArrayData, depth: usize) -> Result<Self> {
        use DataType as T;
        if depth > MAX_DEPTH {
            refuse!("its type is nested more than {MAX_DEPTH} deep");
        }
        let dictionary_values;
        let fields: Vec<&Field> = match field.data_type() {
            T::List(item) | T::LargeList(item) | T::FixedSizeList(item, _) => vec![item],
            T::ListView(item) | T::LargeListView(item) | T::Map(item, _) => vec![item],
            T::RunEndEncoded(_, values) => vec![values],
            T::Struct(fields) => fields.iter().map(|field| &**field).collect(),
            T::Union(fields, _) => fields.iter().map(|(_, field)| &**field).collect(),
            T::Dictionary(_, values) => {
                dictionary_values = Field::new("values", (**values).clone(), true);
                vec![&dictionary_values]
            }
            _ => Vec::new(),
        };
        let children = fields.into_iter().zip(child_data(data));
        let children = children.map(|(field, data)| Self::of(field, data, depth + 1));
        let mut children = children.collect::<Result<Vec<_>>>()?;
        let mut kind = Kind::of(field.data_type());
        match (&mut kind, &mut children[..]) {
            (Kind::Dictionary(_, categories), _) if field.dict_is_ordered() == Some(true) => {
                *categories = Some(Categories::default());
            }
            (Kind::Map(_), [entries]) => entries.name_as_map_entries(),
            _ => {}
        }
        Self {
            name: field.name().clone(),
            nullable: field.is_nullable(),
            all_null: kind == Kind::Null || data.null_count() == data.len(),
            largest: 0,
            metadata: field.metadata().into_iter().map(owned).collect(),
            kind,
            children,
            by_name: Vec::new(),
        }
        .checked()
    }

    /// Producers name the parts of a map as they like, so all get the names that Arrow suggests.
    fn name_as_map_entries(&mut self) {
        if let [key, value] = &mut self.children[..] {
            (self.name, key.name, value.name) = ("entries".into(), "key".into(), "value".into());
            (self.nullable, key.nullable, self.by_name) = (false, false, vec![0, 1]);
        }
    }

    /// Fills in `by_name`, and refuses a field that could not be handed safely to an Arrow library.
    pub fn checked(mut self) -> Result<Self> {
        if !self.kind.allows(&self.children) || self.name.contains('\0') {
            refuse!("its type is not valid in Arrow");
        }
        let [name, parameters] =
            EXTENSION.map(|key| self.metadata.get(key).map_or("", |text| text));
        if name == "arrow.py_extension_type" || name.contains("pickle") || may_unpickle(parameters)
        {
            refuse!(
                "the extension type '{name}' may hold a pickle, which would run code when it is \
                 read: cast the column to its storage type"
            );
        }
        self.by_name = (0..self.children.len()).collect();
        self.by_name.sort_by_key(|&at| &self.children[at].name);
        Ok(self)
    }

    /// Whether it is a dictionary or runs.
    pub fn is_encoded(&self) -> bool {
        matches!(self.kind, Kind::Dictionary(..) | Kind::RunEnd(_))
    }

    /// The field whose encoding its values have in a row.
    pub fn values(&self) -> &Self {
        if self.is_encoded() {
            self.children[0].values()
        } else {
            self
        }
    }

    /// The Arrow type, for messages.
    pub fn data_type(&self) -> DataType {
        let field = |child: &Self| Field::new(&child.name, child.data_type(), child.nullable);
        self.kind
            .data_type(self.children.iter().map(field).collect())
    }

    /// `error`, with this column named as its cause.
    pub fn blame(&self, error: Error) -> Error {
        blame(&self.name, error)
    }
}

/// Arrow C++ aborts on a decimal type with more digits than its bits can hold.
fn has_valid_precision(data_type: &DataType) -> bool {
    let (digits, most) = match *data_type {
        DataType::Decimal32(digits, _) => (digits, arrow_schema::DECIMAL32_MAX_PRECISION),
        DataType::Decimal64(digits, _) => (digits, arrow_schema::DECIMAL64_MAX_PRECISION),
        DataType::Decimal128(digits, _) => (digits, arrow_schema::DECIMAL128_MAX_PRECISION),
        DataType::Decimal256(digits, _) => (digits, arrow_schema::DECIMAL256_MAX_PRECISION),
        _ => return true,
    };
    (1..=most).contains(&digits)
}

fn blame(column: &str, error: Error) -> Error {
    Error::Value(format!("the column '{column}' cannot be kept: {error}"))
}

fn owned((key, value): (&String, &String)) -> (String, String) {
    (key.clone(), value.clone())
}

/// The arrays that go with a field's children, which leaves out run ends.
pub fn child_data(data: &ArrayData) -> &[ArrayData] {
    let is_runs = matches!(data.data_type(), DataType::RunEndEncoded(..));
    &data.child_data()[usize::from(is_runs)..]
}

/// Whether `text` could call a function, were an extension type to unpickle it, as some do.
/// A pickle names a function with newlines or with an opcode beyond ASCII, and cannot start as a
/// JSON object or array does.
fn may_unpickle(text: &str) -> bool {
    !text.starts_with(['{', '[']) && (text.contains('\n') || !text.is_ascii())
}
