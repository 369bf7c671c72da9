//! What both versions of MATLAB's files share: text, and objects such as tables.
//!
//! An object is saved as a short array of numbers that points into one list for the whole file. The list's first
//! item is a directory of classes and properties. MathWorks does not document it, so nothing in it is trusted.

use super::value::{Array, Data, Fields, NUMBER_BYTES, Value, damaged, enter, items_in, reserve};
use crate::import::budget::Budget;
use crate::table::cell::Cell;
use crate::words::shortened;
use std::rc::Rc;

pub const SPARSE: (&str, &str) = ("a sparse MATLAB matrix", "in MATLAB, run writematrix(full({}), 'data.csv')");
pub const COMPLEX: (&str, &str) =
    ("a complex MATLAB matrix", "in MATLAB, run writematrix([real({}) imag({})], 'data.csv')");
const OBJECT_MARK: f64 = 0xdd00_0000_u32 as f64;
const DIRECTORY_VERSIONS: std::ops::RangeInclusive<usize> = 2..=4;

pub fn unread_object(class: &str) -> Value {
    let export = match class {
        "table" => "in MATLAB, run writetable({}, 'data.csv')",
        "timetable" => "in MATLAB, run writetimetable({}, 'data.csv')",
        "timeseries" => "in MATLAB, run writematrix([{}.Time squeeze({}.Data)], 'data.csv')",
        "string" | "categorical" | "datetime" | "duration" => "in MATLAB, run writematrix({}, 'data.csv')",
        "function_handle" => "in MATLAB, func2str({}) gives its text",
        _ => "in MATLAB, run s = struct({}); save('data.mat', 's')",
    };
    Value::Unread(format!("a MATLAB `{}` object", shortened(class)).into(), export)
}

/// Each row of a character array is one text.
pub fn text(shape: &[usize], codes: &[u32], budget: &Budget) -> Result<Value, String> {
    let rows = shape[0];
    if codes.is_empty() || rows == 0 {
        return Ok(Value::empty());
    }
    if shape.len() > 2 || (rows > 1 && items_in(shape) != codes.len()) {
        return Ok(Value::Unread(
            "a MATLAB character array".into(),
            "in MATLAB, run writecell(cellstr({}), 'data.csv')",
        ));
    }
    reserve(budget, rows, 48)?;
    let row = |row: usize| {
        // MATLAB's codes are UTF-16, and other writers' may be whole characters.
        let mut units = Vec::new();
        for &code in codes[row..].iter().step_by(rows) {
            match char::from_u32(code) {
                Some(character) => units.extend_from_slice(character.encode_utf16(&mut [0; 2])),
                None => units.push(code as u16),
            }
        }
        Some(String::from_utf16_lossy(&units).trim_end_matches([' ', '\0']).to_owned())
    };
    Ok(Value::column(Data::texts((0..rows).map(row))))
}

pub fn is_object(value: &Value) -> bool {
    matches!(value.shape(), [(5..), 1]) && value.number() == Some(OBJECT_MARK)
}

fn holds_object(value: &Value) -> bool {
    match value {
        Value::List(_, items) => items.iter().any(holds_object),
        _ => is_object(value) || value.fields().iter().any(|(_, value)| holds_object(value)),
    }
}

/// Puts each object in place of its pointer. The file's list is read only if it is needed.
pub fn with_objects(
    variables: Fields,
    list: impl FnOnce() -> Result<Option<Value>, String>,
    budget: &Budget,
) -> Result<Fields, String> {
    if !variables.iter().any(|(_, value)| holds_object(value)) {
        return Ok(variables);
    }
    let Some(Value::List(_, items)) = list()? else { return Err(damaged("the part that holds its objects is absent")) };
    Objects::new(&items, budget)?.resolved_fields(&variables, 0)
}

struct Objects<'a> {
    items: &'a [Value],
    names: Vec<String>,
    /// Four numbers a class, and six an object.
    classes: Vec<usize>,
    objects: Vec<usize>,
    /// Three numbers a property. The first set is for classes that save themselves.
    properties: [Vec<Vec<usize>>; 2],
    budget: &'a Budget,
}

fn astray() -> String {
    damaged("its directory of objects does not match them")
}

impl<'a> Objects<'a> {
    fn new(items: &'a [Value], budget: &'a Budget) -> Result<Self, String> {
        let directory = items.first().ok_or_else(astray)?;
        reserve(budget, items_in(directory.shape()), 32)?;
        let bytes: Vec<u8> = directory.cells().filter_map(|byte| Some(byte.number()? as u8)).collect();
        let words = |from: usize, to: usize| {
            let words = bytes.get(from..to).ok_or_else(astray)?.as_chunks().0.iter();
            Ok::<Vec<usize>, String>(words.map(|&word| u32::from_le_bytes(word) as usize).collect())
        };
        let header = words(0, 40)?;
        if !DIRECTORY_VERSIONS.contains(&header[0]) {
            return Err(format!(
                "its MATLAB objects, such as tables, are in a form that is not read (number {}); in MATLAB, export a table T with writetable(T, 'data.csv')",
                header[0]
            ));
        }
        let region = |number: usize| words(header[2 + number], header[3 + number]);
        let blocks = |words: Vec<usize>| {
            let (mut blocks, mut rest) = (Vec::new(), &words[..]);
            while let Some(&count) = rest.first() {
                blocks.push(rest.get(1..1 + 3 * count).ok_or_else(astray)?.to_vec());
                rest = rest.get((1 + 3 * count).next_multiple_of(2)..).unwrap_or(&[]);
            }
            Ok::<_, String>(blocks)
        };
        let names = bytes.get(40..header[2]).ok_or_else(astray)?.split(|&byte| byte == 0);
        Ok(Self {
            items,
            names: names.map(|name| shortened(&String::from_utf8_lossy(name))).collect(),
            classes: region(0)?,
            objects: region(2)?,
            properties: [blocks(region(1)?)?, blocks(region(3)?)?],
            budget,
        })
    }

    fn name(&self, number: usize) -> Result<&str, String> {
        self.names.get(number.wrapping_sub(1)).map(String::as_str).ok_or_else(astray)
    }

    fn resolved_fields(&self, fields: &Fields, depth: usize) -> Result<Fields, String> {
        fields.iter().map(|(name, value)| Ok((name.clone(), self.resolved(value, depth + 1)?))).collect()
    }

    fn resolved(&self, value: &Value, depth: usize) -> Result<Value, String> {
        enter(depth, self.budget)?;
        Ok(match value {
            Value::Record(fields) => Value::record(self.resolved_fields(fields, depth)?),
            Value::List(shape, items) => {
                let items = items.iter().map(|item| self.resolved(item, depth + 1));
                Value::list(shape.clone(), items.collect::<Result<_, _>>()?)
            }
            _ if is_object(value) => self.object(value, depth)?,
            _ => value.clone(),
        })
    }

    /// A pointer holds the mark, the number of sizes, the sizes, each object's number, and their class.
    fn object(&self, pointer: &Value, depth: usize) -> Result<Value, String> {
        reserve(self.budget, pointer.rows(), NUMBER_BYTES)?;
        let pointer: Vec<usize> = pointer.cells().map(|word| word.number().unwrap_or(0.0) as usize).collect();
        let at = |words: &[usize], entry: usize, width: usize| {
            words.chunks_exact(width).nth(entry).map(<[usize]>::to_vec).ok_or_else(astray)
        };
        let class = self.name(at(&self.classes, pointer[pointer.len() - 1], 4)?[1])?;
        let convert = match class {
            "table" => table,
            "timetable" => timetable,
            "categorical" => categorical,
            "string" => strings,
            "datetime" => datetime,
            "duration" => duration,
            _ => return Ok(unread_object(class)),
        };
        let [_, 2, 1, 1, number, _] = pointer[..] else { return Ok(unread_object(class)) };
        let entry = at(&self.objects, number, 6)?;
        let block = if entry[3] == 0 { self.properties[1].get(entry[4]) } else { self.properties[0].get(entry[3]) };
        let mut properties = Vec::new();
        for &[name, form, content] in block.ok_or_else(astray)?.as_chunks().0 {
            enter(depth, self.budget)?;
            let value = match form {
                0 => Value::column(Data::texts([Some(self.name(content)?)])),
                1 => self.resolved(self.items.get(content + 2).ok_or_else(astray)?, depth + 1)?,
                _ => Value::column(Data::floats(vec![content as f64])),
            };
            properties.push((self.name(name)?.to_owned(), value));
        }
        Ok(convert(&Value::record(properties), self.budget)?.unwrap_or_else(|| unread_object(class)))
    }
}

/// `None` if the object is not laid out as expected.
type Converted = Result<Option<Value>, String>;

fn columns(names: Option<&Value>, data: Option<&Value>, units: Option<&Value>) -> Option<Fields> {
    let Some(names) = names else { return data.is_none_or(Value::is_empty).then(Vec::new) };
    let column = |(index, name): (usize, Cell)| {
        let value = data?.item(index)?;
        let unit = units.and_then(|units| units.item(index));
        let value = match unit.as_ref().and_then(Value::text) {
            Some(unit) if value.array().is_some_and(|array| array.unit.is_empty()) => value.in_unit(unit),
            _ => value,
        };
        Some((name.text()?.to_owned(), value))
    };
    names.cells().enumerate().map(column).collect()
}

fn table(object: &Value, _: &Budget) -> Converted {
    let units = object.field("props").and_then(|properties| properties.field("VariableUnits"));
    let row_names = object.field("rownames").filter(|names| !names.is_empty());
    Ok(columns(object.field("varnames"), object.field("data"), units).map(|mut columns| {
        columns.extend(row_names.map(|names| ("Row".to_owned(), names.clone())));
        Value::Table(Rc::new(columns))
    }))
}

fn timetable(object: &Value, budget: &Budget) -> Converted {
    let Some(saved) = object.field("any") else { return Ok(None) };
    let rows = saved.field("numRows").and_then(Value::number).unwrap_or(0.0) as usize;
    reserve(budget, rows, NUMBER_BYTES)?;
    let table = || {
        let mut times = saved.field("rowTimes")?.clone();
        // Even times are saved as a start, unless it is 0, and a rate.
        if let Some(start) = times.field("origin") {
            let start_s = if start.is_empty() { 0.0 } else { start.number()? };
            let rate_hz = times.field("sampleRate")?.number()?;
            let times_s = (0..rows).map(|row| start_s + row as f64 / rate_hz);
            times = Value::column(Data::floats(times_s.collect())).in_unit("s");
        }
        let mut columns = columns(saved.field("varNames"), saved.field("data"), saved.field("varUnits"))?;
        columns.insert(0, (saved.field("dimNames")?.text()?.to_owned(), times));
        Some(Value::Table(Rc::new(columns)))
    };
    Ok(table())
}

/// A property that has its default is not saved.
fn converted(object: &Value, name: &str, convert: impl Fn(&Value) -> Result<Data, String>) -> Converted {
    match object.field(name) {
        None => Ok(Some(Value::empty())),
        Some(value @ Value::Array(Array { shape, .. })) => Value::shaped(shape.clone(), convert(value)?).map(Some),
        Some(_) => Ok(None),
    }
}

fn categorical(object: &Value, budget: &Budget) -> Converted {
    converted(object, "codes", |codes| {
        Data::labels(codes, object.field("categoryNames").unwrap_or(&Value::empty()), budget)
    })
}

fn seconds(milliseconds: &Value) -> impl Iterator<Item = Option<f64>> {
    milliseconds.cells().map(|cell| Some(cell.number()? / 1e3))
}

fn datetime(object: &Value, budget: &Budget) -> Converted {
    converted(object, "data", |times| Data::dates(seconds(times), budget))
}

fn duration(object: &Value, budget: &Budget) -> Converted {
    let convert = |times: &Value| {
        reserve(budget, items_in(times.shape()), NUMBER_BYTES)?;
        Ok(Data::floats(seconds(times).map(|time| time.unwrap_or(f64::NAN)).collect()))
    };
    Ok(converted(object, "millis", convert)?.map(|value| value.in_unit("s")))
}

/// Words of 64 bits hold a version, the number of sizes, the sizes, each text's length, and then all in UTF-16.
fn strings(object: &Value, budget: &Budget) -> Converted {
    let Some(saved) = object.field("any") else { return Ok(None) };
    reserve(budget, items_in(saved.shape()), 64)?;
    let word = |cell: Cell| cell.text().map_or(cell.number().map(|word| word as u64), |digits| digits.parse().ok());
    let decoded = || {
        let words: Vec<u64> = saved.cells().map(word).collect::<Option<_>>()?;
        let [1, sizes, rest @ ..] = &words[..] else { return None };
        let (shape, rest) = rest.split_at_checked(*sizes as usize)?;
        let shape: Vec<usize> = shape.iter().map(|&size| size as usize).collect();
        let (lengths, packed) = rest.split_at_checked(items_in(&shape))?;
        let mut units = packed.iter().flat_map(|word| [0, 16, 32, 48].map(|shift| (word >> shift) as u16));
        let mut text = |&length: &u64| {
            if length == u64::MAX {
                return Some(None);
            }
            let text: Vec<u16> = units.by_ref().take(length as usize).collect();
            (text.len() as u64 == length).then(|| Some(String::from_utf16_lossy(&text)))
        };
        Value::shaped(shape, Data::texts(lengths.iter().map(&mut text).collect::<Option<Vec<_>>>()?)).ok()
    };
    Ok(decoded())
}
