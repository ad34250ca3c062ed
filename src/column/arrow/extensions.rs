//! Arrow's extension types, which store their values as another type: pandas stores January 2024
//! as 648. One is read as its value or refused, and never as its storage.

use std::sync::Arc;

use arrow_array::Array;
use arrow_array::cast::AsArray;
use arrow_array::types::Int8Type;
use arrow_schema::DataType;
use arrow_schema::ffi::FFI_ArrowSchema;

use super::decode::{by_storage, decode};
use crate::base::error::Result;
use crate::column::{Column, Computed, Repeated, Role, Scalar, Tuples};
use crate::key::{Compound, Part};

/// The extension types whose stored bytes or text are their value.
const TRANSPARENT: [&str; 2] = ["arrow.uuid", "arrow.json"];
/// A bool in each byte.
const BOOL8: &str = "arrow.bool8";
const PERIOD: &str = "pandas.period";
const INTERVAL: &str = "pandas.interval";

/// The name of the extension type of `schema`, if it has one.
pub fn name(schema: &FFI_ArrowSchema) -> Option<String> {
    schema.metadata().ok()?.remove("ARROW:extension:name")
}

/// The name of an extension type, at any depth of `schema`, that cannot be read in this role.
pub fn unreadable(schema: &FFI_ArrowSchema, role: Role) -> Option<String> {
    let is_readable = |name: &str| match name {
        BOOL8 => true,
        PERIOD | INTERVAL => role.takes_any_value(),
        _ => TRANSPARENT.contains(&name),
    };
    let mut below = schema.children().chain(schema.dictionary());
    let own = name(schema).filter(|name| !is_readable(name));
    own.or_else(|| below.find_map(|schema| unreadable(schema, role)))
}

/// The name of an extension type that the values of a dictionary have, at any depth of `schema`.
/// arrow-rs has no place to keep it.
pub fn in_dictionary(schema: &FFI_ArrowSchema) -> Option<String> {
    let mut below = schema.children().chain(schema.dictionary());
    let own = schema.dictionary().and_then(name);
    own.or_else(|| below.find_map(in_dictionary))
}

/// `array`, which is of the extension type `name`, as a column with no mask.
pub fn by_value(
    name: &str,
    array: &dyn Array,
    schema: &FFI_ArrowSchema,
    role: Role,
) -> Result<Arc<dyn Column>> {
    let repeated = |parameter_name| -> Result<Arc<dyn Column>> {
        let text = parameter(schema, parameter_name).ok_or_else(|| role.unusable(name))?;
        Ok(Arc::new(Repeated(Part::Text(text.as_bytes()).into())))
    };
    Ok(match (name, array.data_type()) {
        (BOOL8, DataType::Int8) if role != Role::Times => {
            let bytes = array.as_primitive::<Int8Type>().values().clone();
            Computed::column(move |row| Scalar::Bool(bytes[row] != 0))
        }
        (PERIOD, DataType::Int64) if role.takes_any_value() => {
            let ordinals = by_storage(array, schema, role)?;
            Tuples::compound(Compound::Period, [repeated("freq")?, ordinals])
        }
        (INTERVAL, DataType::Struct(ends)) if role.takes_any_value() && ends.len() == 2 => {
            let end = |index| decode(array.as_struct().column(index), schema.child(index), role);
            Tuples::compound(Compound::Interval, [end(0)?, end(1)?, repeated("closed")?])
        }
        _ if TRANSPARENT.contains(&name) => by_storage(array, schema, role)?,
        _ => return Err(role.unusable(name)),
    })
}

/// A string in the JSON object that pandas writes as a type's metadata, such as `{"freq": "M"}`.
/// Those strings have no escapes.
fn parameter(schema: &FFI_ArrowSchema, name: &str) -> Option<String> {
    let json = schema.metadata().ok()?.remove("ARROW:extension:metadata")?;
    let mut strings = json.split('"').skip(1).step_by(2);
    strings.find(|&string| string == name)?;
    strings.next().map(String::from)
}
