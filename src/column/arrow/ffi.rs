//! Arrow data from any library, through the C data interface.

use std::ffi::{CStr, c_void};

use arrow_array::ffi::{FFI_ArrowArray, from_ffi_and_data_type};
use arrow_array::ffi_stream::FFI_ArrowArrayStream;
use arrow_array::{ArrayRef, make_array};
use arrow_data::ArrayData;
use arrow_schema::DataType;
use arrow_schema::ffi::FFI_ArrowSchema;

use crate::base::error::{Error, Result};
use crate::refuse;

/// The arrays that an object exports, one after another.
pub struct Exported {
    pub(super) schema: FFI_ArrowSchema,
    arrays: Arrays,
}

enum Arrays {
    One(Option<FFI_ArrowArray>),
    Stream(FFI_ArrowArrayStream),
}

/// Turns the status of a call on `stream` into a result.
fn check(stream: &mut FFI_ArrowArrayStream, status: Option<i32>) -> Result<()> {
    if status == Some(0) {
        return Ok(());
    }
    let last_error = stream.get_last_error().filter(|_| status.is_some());
    // SAFETY: the callback is the stream's own, and gives null or a string that lasts until the
    // next call.
    let text = unsafe {
        let text = last_error
            .map(|call| call(stream))
            .filter(|text| !text.is_null());
        text.map(|text| CStr::from_ptr(text).to_string_lossy().into_owned())
    };
    // pyarrow passes on only the traceback of an exception in a stream that Python code feeds.
    if text
        .as_ref()
        .is_some_and(|text| text.trim_end().ends_with("KeyboardInterrupt"))
    {
        return Err(Error::Interrupted);
    }
    refuse!(
        "the Arrow stream failed: {}",
        text.as_deref().unwrap_or("it is closed")
    )
}

impl Exported {
    /// # Safety
    /// `array` must be of the type of `schema`.
    pub unsafe fn array(schema: FFI_ArrowSchema, array: FFI_ArrowArray) -> Self {
        let arrays = Arrays::One(Some(array));
        Self { schema, arrays }
    }

    pub fn stream(mut stream: FFI_ArrowArrayStream) -> Result<Self> {
        let mut schema = FFI_ArrowSchema::empty();
        let get_schema = stream.release().and(stream.get_schema());
        // SAFETY: the stream is not released, and the callback is its own.
        let status = get_schema.map(|call| unsafe { call(&mut stream, &mut schema) });
        check(&mut stream, status)?;
        Ok(Self {
            schema,
            arrays: Arrays::Stream(stream),
        })
    }

    /// The next array. A producer may compute it now, and may need the GIL on another thread.
    ///
    /// The array has the `data_type` of the schema. With `children`, it is a struct of which just
    /// those children are read, and `data_type` lists just those.
    pub(super) fn next(
        &mut self,
        data_type: &DataType,
        children: Option<&[usize]>,
    ) -> Result<Option<ArrayRef>> {
        let array = match &mut self.arrays {
            Arrays::One(array) => array.take(),
            Arrays::Stream(stream) => {
                let mut array = FFI_ArrowArray::empty();
                // SAFETY: `stream` saw that the stream is not released, and the callback is its own.
                let status = stream
                    .get_next()
                    .map(|call| unsafe { call(stream, &mut array) });
                check(stream, status)?;
                Some(array)
            }
        };
        let Some(array) = array.filter(|array| !array.is_released()) else {
            return Ok(None);
        };
        let array = Node::import(array, &self.schema, children);
        // SAFETY: the producer promises that the array is of the type of its schema.
        match unsafe { from_ffi_and_data_type(array, data_type.clone()) } {
            Ok(data) if has_short_children(&data) => refuse!(
                "the Arrow data is invalid, as a struct or an array is longer than its values. Older \
                 versions of Polars export some slices so: upgrade Polars to 1.44 or later"
            ),
            Ok(data) => Ok(Some(make_array(data))),
            Err(error) => refuse!("the Arrow data cannot be read: {error}"),
        }
    }
}

/// Whether a struct or a list of fixed size, at any depth of `data`, has too few values. arrow-rs
/// would panic.
fn has_short_children(data: &ArrayData) -> bool {
    let values_per_row = match data.data_type() {
        DataType::Struct(_) => 1,
        DataType::FixedSizeList(_, size) => *size as usize,
        _ => 0,
    };
    let needed = (data.offset() + data.len()).saturating_mul(values_per_row);
    let is_short = |child: &ArrayData| child.len() < needed;
    data.child_data()
        .iter()
        .any(|child| is_short(child) || has_short_children(child))
}

/// `ArrowArray` of the C data interface, whose fields `FFI_ArrowArray` keeps private.
///
/// arrow-rs imports all of an array or nothing. So it is given a copy of the tree of headers that
/// leaves out unused columns, and corrects those of the null type. The data is not copied.
#[derive(Clone, Copy)]
#[repr(C)]
struct Node {
    length: i64,
    null_count: i64,
    offset: i64,
    n_buffers: i64,
    n_children: i64,
    buffers: *mut *const c_void,
    children: *mut *mut Node,
    dictionary: *mut Node,
    release: Option<unsafe extern "C" fn(*mut Node)>,
    private_data: *mut c_void,
}

/// What the root of a copied tree keeps alive. Each list keeps its address as more are added.
struct Tree {
    nodes: Vec<Vec<Node>>,
    pointers: Vec<Vec<*mut Node>>,
    _original: Option<FFI_ArrowArray>,
}

impl Node {
    fn import(
        array: FFI_ArrowArray,
        schema: &FFI_ArrowSchema,
        children: Option<&[usize]>,
    ) -> FFI_ArrowArray {
        unsafe extern "C" fn release(root: *mut Node) {
            // SAFETY: this is called once, on the root that `import` made, which owns a `Tree`.
            unsafe {
                drop(Box::from_raw((*root).private_data.cast::<Tree>()));
                (*root).release = None;
            }
        }
        let mut tree = Tree {
            nodes: Vec::new(),
            pointers: Vec::new(),
            _original: None,
        };
        let mut root = tree.copy(&array, schema, children);
        tree._original = Some(array);
        root.private_data = Box::into_raw(Box::new(tree)).cast();
        root.release = Some(release);
        // SAFETY: both types are the interface's structure, and `release` frees all that it owns.
        unsafe { std::mem::transmute::<Node, FFI_ArrowArray>(root) }
    }
}

impl Tree {
    /// A copy of the header of `array` and of those below it: of all children, or of those `kept`.
    fn copy(
        &mut self,
        array: &FFI_ArrowArray,
        schema: &FFI_ArrowSchema,
        kept: Option<&[usize]>,
    ) -> Node {
        // SAFETY: both types are the interface's structure, and a `Node` frees nothing when dropped.
        let mut node = unsafe { *std::ptr::from_ref(array).cast::<Node>() };
        if schema.format() == "n" {
            // The null type has no buffers, but Polars exports one.
            node.n_buffers = 0;
        }
        let kept = kept.map_or_else(|| (0..array.num_children()).collect(), <[usize]>::to_vec);
        let children = kept
            .iter()
            .map(|&index| (array.child(index), schema.child(index)));
        let dictionary = array.dictionary().zip(schema.dictionary());
        let below = children.chain(dictionary);
        let mut nodes: Vec<Node> = below
            .map(|(array, schema)| self.copy(array, schema, None))
            .collect();
        let mut pointers: Vec<*mut Node> = nodes.iter_mut().map(std::ptr::from_mut).collect();
        if let Some(&values) = pointers.get(kept.len()) {
            node.dictionary = values;
        }
        (node.n_children, node.children) = (kept.len() as i64, pointers.as_mut_ptr());
        self.nodes.push(nodes);
        self.pointers.push(pointers);
        node
    }
}

#[cfg(test)]
mod tests {
    use arrow_array::{Array, Int8Array};
    use arrow_schema::Field;

    use super::*;

    #[test]
    fn a_struct_with_fields_that_are_too_short_is_refused() {
        let data_type = DataType::Struct(vec![Field::new("a", DataType::Int8, true)].into());
        let field = Int8Array::from(vec![1, 2]).into_data();
        let data = ArrayData::builder(data_type.clone())
            .len(2)
            .offset(1)
            .add_child_data(field);
        let schema = FFI_ArrowSchema::try_from(&data_type).unwrap();
        // SAFETY: the array is of the schema's type, and none of its values is read.
        let mut exported =
            unsafe { Exported::array(schema, FFI_ArrowArray::new(&data.build_unchecked())) };
        let error = exported.next(&data_type, None).unwrap_err();
        assert!(error.to_string().contains("upgrade Polars"), "{error}");
    }
}
