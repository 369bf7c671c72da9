//! MATLAB files of version 7.3: HDF5, with each value's class as an attribute.

use super::hdf5::{self, Attributes, Node, fault};
use super::matlab::{self, COMPLEX, SPARSE};
use super::value::{Data, Fields, Value, damaged, enter, items_in, reserve};
use crate::import::budget::Budget;
use crate::words::shortened;
use hdf5_reader::reference::read_object_references;
use hdf5_reader::{Dataset, Datatype};
use std::cell::OnceCell;
use std::collections::HashMap;

pub fn is_version_7_3(bytes: &[u8]) -> bool {
    matches!(bytes.get(124..128), Some(b"\x00\x02IM" | b"\x02\x00MI")) || bytes.starts_with(b"MATLAB 7.3 MAT-file")
}

/// Only the variables that are wanted are read. The others keep their names.
pub fn variables(bytes: &[u8], is_wanted: &dyn Fn(&str) -> bool, budget: &Budget) -> Result<Fields, String> {
    let members = hdf5::root(bytes)?.members(budget)?;
    let member = |name: &str| members.iter().find(|member| member.name() == name);
    let reader = Reader { store: member("#refs#"), stored: OnceCell::new(), budget };
    let mut variables = Vec::new();
    for member in members.iter().filter(|member| !member.name().starts_with('#')) {
        let name = member.name();
        let value = if is_wanted(name) { reader.value(member, 0) } else { Ok(Value::empty()) };
        variables.push((name.to_owned(), value.map_err(|cause| format!("in `{}`, {cause}", shortened(name)))?));
    }
    variables.sort_by(|a, b| a.0.cmp(&b.0));
    let objects = || {
        let inside = member("#subsystem#").map(|group| group.members(budget)).transpose()?.unwrap_or_default();
        inside.iter().find(|member| member.name() == "MCOS").map(|list| reader.value(list, 0)).transpose()
    };
    matlab::with_objects(variables, objects, budget)
}

struct Reader<'a> {
    /// The group that holds the content of every cell and of every field of a struct array.
    store: Option<&'a Node>,
    stored: OnceCell<HashMap<u64, Node>>,
    budget: &'a Budget,
}

impl Reader<'_> {
    fn value(&self, node: &Node, depth: usize) -> Result<Value, String> {
        enter(depth, self.budget)?;
        // Many cells may point at one object, which is then read as often.
        self.budget.take_bytes(hdf5::OBJECT_BYTES)?;
        let attributes = node.attributes()?;
        let class = attributes.text("MATLAB_class").unwrap_or_default();
        let is_object = attributes.get("MATLAB_object_decode").is_some() && class != "FileWrapper__";
        let Some(dataset) = node.dataset() else {
            return match &class[..] {
                _ if attributes.get("MATLAB_sparse").is_some() => Ok(Value::Unread(SPARSE.0.into(), SPARSE.1)),
                "struct" | "" => self.structs(node, &attributes, depth),
                _ => Ok(matlab::unread_object(&class)),
            };
        };
        if attributes.number("MATLAB_empty").is_some_and(|flag| flag != 0.0) {
            return Ok(Value::empty());
        }
        let shape = shape(dataset);
        let data = match dataset.dtype() {
            Datatype::Reference { .. } => return Ok(Value::list(shape, self.items(dataset, depth)?)),
            Datatype::Compound { .. } => return Ok(Value::Unread(COMPLEX.0.into(), COMPLEX.1)),
            _ => hdf5::data(dataset, self.budget)?.ok_or_else(|| damaged("an array holds no numbers"))?,
        };
        let value = match (&class[..], data) {
            ("char", Data::Numbers(_, codes)) => {
                return matlab::text(&shape, &codes.iter().map(|&code| code as u32).collect::<Vec<_>>(), self.budget);
            }
            ("logical", data) => Value::shaped(shape, data.into_flags())?,
            (_, data) => Value::shaped(shape, data)?,
        };
        Ok(if is_object && !matlab::is_object(&value) { matlab::unread_object(&class) } else { value })
    }

    fn stored_at(&self, address: u64) -> Result<&Node, String> {
        if self.stored.get().is_none() {
            let members = self.store.map(|store| store.members(self.budget)).transpose()?.unwrap_or_default();
            self.stored.get_or_init(|| members.into_iter().map(|member| (member.address(), member)).collect());
        }
        self.stored.get().and_then(|stored| stored.get(&address)).ok_or_else(|| damaged("a cell points at nothing"))
    }

    fn items(&self, pointers: &Dataset, depth: usize) -> Result<Vec<Value>, String> {
        let addresses = read_object_references(&hdf5::raw_bytes(pointers, self.budget)?, 8).map_err(fault)?;
        if addresses.len() != items_in(&shape(pointers)) {
            return Err(damaged("a cell array does not have its shape"));
        }
        addresses.into_iter().map(|address| self.value(self.stored_at(address)?, depth + 1)).collect()
    }

    /// HDF5 sorts a group by name, so the struct's order is in an attribute, or if long is pointed at by it.
    fn field_order(&self, group: &Node, attributes: &Attributes) -> Result<HashMap<Vec<u8>, usize>, String> {
        let (Node::Group(group), Some(names)) = (group, attributes.get("MATLAB_fields")) else {
            return Ok(HashMap::new());
        };
        let pointers = match <[u8; 8]>::try_from(&names.raw_data[..]) {
            Ok(address) => {
                let list = self.stored_at(u64::from_le_bytes(address))?.dataset();
                hdf5::raw_bytes(list.ok_or_else(|| damaged("a struct has no names"))?, self.budget)?
            }
            Err(_) => names.raw_data.clone(),
        };
        let name = |(place, pointer): (usize, &[u8])| {
            let name = group.resolve_vlen_reference_bytes(pointer, 1).map_err(fault)?;
            reserve(self.budget, name.len(), 1).map(|()| (name, place))
        };
        pointers.chunks(8 + usize::from(group.offset_size())).enumerate().map(name).collect()
    }

    fn structs(&self, group: &Node, attributes: &Attributes, depth: usize) -> Result<Value, String> {
        let mut members = group.members(self.budget)?;
        let order = self.field_order(group, attributes)?;
        members.sort_by_key(|member| order.get(member.name().as_bytes()).copied());
        // In a struct array each field is an array of pointers with no class.
        let is_array = match members.first() {
            Some(first) => {
                first.dataset().is_some_and(is_pointers) && first.attributes()?.get("MATLAB_class").is_none()
            }
            None => return Ok(Value::empty()),
        };
        let Some(shape) = members[0].dataset().filter(|_| is_array).map(shape) else {
            let field = |member: &Node| Ok((member.name().to_owned(), self.value(member, depth + 1)?));
            return Ok(Value::record(members.iter().map(field).collect::<Result<_, String>>()?));
        };
        let mut elements: Vec<Fields> = Vec::new();
        for member in &members {
            let pointers = member.dataset().filter(|dataset| is_pointers(dataset) && self::shape(dataset) == shape);
            let items =
                self.items(pointers.ok_or_else(|| damaged("the fields of a struct differ in shape"))?, depth)?;
            reserve(self.budget, items.len(), member.name().len() as u64)?;
            elements.resize_with(items.len(), Vec::new);
            elements.iter_mut().zip(items).for_each(|(fields, item)| fields.push((member.name().to_owned(), item)));
        }
        Ok(Value::structs(shape, elements.into_iter().map(Value::record).collect()))
    }
}

fn is_pointers(dataset: &Dataset) -> bool {
    matches!(dataset.dtype(), Datatype::Reference { .. })
}

/// MATLAB's first index runs fastest, so its sizes are HDF5's in reverse.
fn shape(dataset: &Dataset) -> Vec<usize> {
    let mut shape: Vec<usize> = hdf5::sizes(dataset).into_iter().rev().collect();
    shape.resize(shape.len().max(2), 1);
    shape
}
