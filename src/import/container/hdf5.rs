//! HDF5, on which MATLAB 7.3, NWB and DeepLabCut build: its objects as values.

use super::value::{
    Data, Form, NUMBER_BYTES, Stored, TEXT_BYTES, Value, damaged, enter, items_in, reserve, reserve_array,
};
use crate::import::budget::Budget;
use crate::words::shortened;
use hdf5_reader::error::Error;
use hdf5_reader::group::Group;
use hdf5_reader::{Attribute, ByteOrder, Dataset, Datatype, Hdf5File, StringSize, VarLenKind, dtype_element_size};
use std::rc::Rc;

pub const SIGNATURE: &[u8] = b"\x89HDF\r\n\x1a\n";
/// What the crate keeps of each group or dataset.
pub const OBJECT_BYTES: u64 = 1000;
const EXPORT: &str = "in Python, read {} with h5py and save it as CSV";

pub enum Node {
    Group(Group),
    Dataset(Box<Dataset>),
}

/// Links to other files are never followed.
pub fn root(bytes: &[u8]) -> Result<Node, String> {
    let file = Hdf5File::from_bytes(bytes).map_err(fault)?;
    if file.superblock().eof_address > bytes.len() as u64 {
        return Err(damaged(format!("it has {} of its {} bytes", bytes.len(), file.superblock().eof_address)));
    }
    Ok(Node::Group(file.root_group().map_err(fault)?))
}

pub fn fault(error: Error) -> String {
    let cause = error.to_string();
    if cause.contains("unsupported filter") {
        return format!("its compression is not read ({}); save it again with gzip or with none", shortened(&cause));
    }
    damaged(shortened(&cause))
}

impl Node {
    pub fn name(&self) -> &str {
        match self {
            Self::Group(group) => group.name(),
            Self::Dataset(dataset) => dataset.name(),
        }
    }

    pub fn address(&self) -> u64 {
        match self {
            Self::Group(group) => group.address(),
            Self::Dataset(dataset) => dataset.address(),
        }
    }

    pub fn dataset(&self) -> Option<&Dataset> {
        if let Self::Dataset(dataset) = self { Some(dataset) } else { None }
    }

    pub fn members(&self, budget: &Budget) -> Result<Vec<Self>, String> {
        let Self::Group(group) = self else { return Ok(Vec::new()) };
        let (groups, datasets) = group.members().map_err(fault)?;
        reserve(budget, groups.len() + datasets.len(), OBJECT_BYTES)?;
        let datasets = datasets.into_iter().map(|dataset| Self::Dataset(Box::new(dataset)));
        Ok(datasets.chain(groups.into_iter().map(Self::Group)).collect())
    }

    pub fn attributes(&self) -> Result<Attributes, String> {
        Ok(Attributes(match self {
            Self::Group(group) => group.attributes().map_err(fault)?,
            Self::Dataset(dataset) => dataset.attributes(),
        }))
    }

    /// A group with all that it holds, for a file that follows no convention.
    pub fn tree(&self, depth: usize, budget: &Budget) -> Result<Value, String> {
        enter(depth, budget)?;
        if let Self::Dataset(dataset) = self {
            return by_rows(dataset, budget);
        }
        let field = |member: &Self| Ok((member.name().to_owned(), member.tree(depth + 1, budget)?));
        Ok(Value::record(self.members(budget)?.iter().map(field).collect::<Result<_, String>>()?))
    }
}

pub struct Attributes(Vec<Attribute>);

impl Attributes {
    pub fn get(&self, name: &str) -> Option<&Attribute> {
        self.0.iter().find(|attribute| attribute.name == name)
    }

    pub fn text(&self, name: &str) -> Option<String> {
        self.get(name)?.read_string().ok()
    }

    /// A float of 32 bits is taken as the decimal that it was written from: 0.01, not 0.0099999998.
    pub fn number(&self, name: &str) -> Option<f64> {
        let attribute = self.get(name)?;
        let number = attribute.read_as_f64().ok()?;
        let is_short = matches!(attribute.datatype, Datatype::FloatingPoint { size: 4, .. });
        if is_short { (number as f32).to_string().parse().ok() } else { Some(number) }
    }
}

/// The sizes as HDF5 gives them: the last index runs fastest.
pub fn sizes(dataset: &Dataset) -> Vec<usize> {
    dataset.shape().iter().map(|&size| size as usize).collect()
}

/// Also asks the budget for what the bytes decode to.
pub fn raw_bytes(dataset: &Dataset, budget: &Budget) -> Result<Vec<u8>, String> {
    // A chunk is unpacked whole, however little of it is used.
    let mut unpacked = sizes(dataset);
    for (size, chunk) in unpacked.iter_mut().zip(dataset.chunks().unwrap_or_default()) {
        *size = size.checked_next_multiple_of(chunk as usize).unwrap_or(usize::MAX);
    }
    reserve(budget, items_in(&unpacked), dataset.raw_element_size().map_err(fault)? as u64)?;
    reserve_array(budget, items_in(&sizes(dataset)), decoded_bytes(dataset.dtype()))?;
    dataset.read_raw_bytes().map_err(fault)
}

fn decoded_bytes(datatype: &Datatype) -> u64 {
    match datatype {
        Datatype::Compound { fields, .. } => {
            fields.iter().map(|field| decoded_bytes(&field.datatype)).fold(0, u64::saturating_add)
        }
        Datatype::Array { base, dims } => dims.iter().copied().fold(decoded_bytes(base), u64::saturating_mul),
        Datatype::String { .. } | Datatype::VarLen { .. } => TEXT_BYTES,
        _ => NUMBER_BYTES,
    }
}

fn stored(datatype: &Datatype) -> Option<Stored> {
    let (form, bytes, order) = match *datatype {
        Datatype::FloatingPoint { size: size @ (4 | 8), byte_order } => (Form::Float, size, byte_order),
        Datatype::FixedPoint { size: size @ (1 | 2 | 4 | 8), signed, byte_order } => {
            (if signed { Form::Signed } else { Form::Unsigned }, size, byte_order)
        }
        Datatype::Enum { ref base, .. } => return stored(base),
        _ => return None,
    };
    Some(Stored { form, bytes: bytes.into(), is_big_endian: order == ByteOrder::BigEndian })
}

/// `None` for a type that is neither numbers nor text.
fn decoded(dataset: &Dataset, datatype: &Datatype, bytes: &[u8], budget: &Budget) -> Result<Option<Data>, String> {
    let text = |bytes: &[u8]| {
        reserve(budget, bytes.len(), 1)?;
        Ok::<_, String>(Some(String::from_utf8_lossy(bytes).trim_end_matches(['\0', ' ']).to_owned()))
    };
    let texts: Result<Vec<_>, _> = match datatype {
        Datatype::String { size: StringSize::Fixed(size @ 1..), .. } => {
            bytes.chunks(*size as usize).map(text).collect()
        }
        Datatype::String { size: StringSize::Variable, .. } | Datatype::VarLen { kind: VarLenKind::String, .. } => {
            let pointed_at = |pointer| text(&dataset.resolve_vlen_reference_bytes(pointer, 1).map_err(fault)?);
            bytes.chunks(dataset.vlen_reference_size()).map(pointed_at).collect()
        }
        _ => {
            let is_flag =
                matches!(datatype, Datatype::Enum { members, .. } if members.iter().any(|m| m.name == "TRUE"));
            let data = stored(datatype).map(|stored| stored.decode(bytes, budget)).transpose()?;
            return Ok(data.map(|data| if is_flag { data.into_flags() } else { data }));
        }
    };
    Ok(Some(Data::texts(texts?)))
}

/// The values in the order of the file.
pub fn data(dataset: &Dataset, budget: &Budget) -> Result<Option<Data>, String> {
    decoded(dataset, dataset.dtype(), &raw_bytes(dataset, budget)?, budget)
}

/// A dataset as NumPy sees it, with the first index for the row. One with named fields is a table.
pub fn by_rows(dataset: &Dataset, budget: &Budget) -> Result<Value, String> {
    let Datatype::Compound { size: row_bytes @ 1.., fields } = dataset.dtype() else {
        return reordered(sizes(dataset), data(dataset, budget)?);
    };
    let rows = raw_bytes(dataset, budget)?;
    let rows = rows.chunks_exact(*row_bytes as usize);
    let mut columns = Vec::new();
    for field in fields {
        let (start, width) = (field.byte_offset as usize, dtype_element_size(&field.datatype).map_err(fault)?);
        reserve(budget, rows.len(), width as u64)?;
        if start.saturating_add(width) > *row_bytes as usize {
            return Err(damaged("a field lies outside its row"));
        }
        let bytes: Vec<u8> = rows.clone().flat_map(|row| &row[start..start + width]).copied().collect();
        let (datatype, inner) = match &field.datatype {
            Datatype::Array { base, dims } => (&**base, &dims[..]),
            other => (other, &[][..]),
        };
        let shape = [rows.len()].into_iter().chain(inner.iter().map(|&size| size as usize)).collect();
        columns.push((field.name.clone(), reordered(shape, decoded(dataset, datatype, &bytes, budget)?)?));
    }
    Ok(Value::Table(Rc::new(columns)))
}

fn reordered(mut shape: Vec<usize>, data: Option<Data>) -> Result<Value, String> {
    let Some(mut data) = data else {
        return Ok(Value::Unread("an HDF5 dataset of neither numbers nor text".into(), EXPORT));
    };
    if data.len() == 0 {
        return Ok(Value::empty());
    }
    if shape.len() > 1 && items_in(&shape) == data.len() {
        let in_file =
            |index: usize| shape.iter().fold((0, index), |(at, rest), size| (at * size + rest % size, rest / size)).0;
        data = data.picked((0..data.len()).map(in_file));
    }
    shape.resize(shape.len().max(2), 1);
    Value::shaped(shape, data)
}
