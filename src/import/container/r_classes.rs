//! What R's attributes make of a vector: a factor, dates, a matrix or a data frame.

use super::value::{Array, Data, Fields, NUMBER_BYTES, OVERHEAD_BYTES, Value, damaged, items_in, reserve};
use crate::import::budget::Budget;
use crate::table::cell::Cell;
use std::rc::Rc;

pub fn unread(what: &str) -> Value {
    Value::Unread(format!("an R {what}").into(), "in R, run write.csv(as.data.frame({}), 'data.csv')")
}

pub fn with_attributes(value: Value, attributes: &Value, budget: &Budget) -> Result<Value, String> {
    let absent = Value::empty();
    let attribute = |name: &str| attributes.field(name).unwrap_or(&absent);
    let is = |class: &str| attribute("class").cells().any(|cell| cell == Cell::Text(class));
    let array = match &value {
        Value::Array(array) => array,
        Value::List(..) if is("POSIXlt") => return Ok(unread("POSIXlt time")),
        Value::List(shape, items) => {
            let fields = named(attribute("names"), items.iter().cloned(), budget)?;
            if is("data.frame") {
                return Ok(table(fields, attribute("row.names")));
            }
            let has_names = !attribute("names").is_empty();
            return Ok(if has_names { Value::record(fields) } else { Value::List(shape.clone(), items.clone()) });
        }
        _ => return Ok(value),
    };
    let in_seconds = |each_s: f64| value.cells().map(move |cell| Some(cell.number()? * each_s));
    let (data, unit) = match &array.data {
        Data::Numbers(..) if is("factor") => (Data::labels(&value, attribute("levels"), budget)?, ""),
        Data::Numbers(..) if is("Date") => (Data::dates(in_seconds(86_400.0), budget)?, ""),
        Data::Numbers(..) if is("POSIXct") => (Data::dates(in_seconds(1.0), budget)?, ""),
        Data::Numbers(..) if is("difftime") => {
            let each_s = match attribute("units").text() {
                Some("secs") => 1.0,
                Some("mins") => 60.0,
                Some("hours") => 3600.0,
                Some("days") => 86_400.0,
                Some("weeks") => 604_800.0,
                _ => return Ok(unread("difftime with no unit")),
            };
            reserve(budget, array.data.len(), NUMBER_BYTES)?;
            (Data::floats(in_seconds(each_s).map(|time| time.unwrap_or(f64::NAN)).collect()), "s")
        }
        // The package bit64 keeps whole numbers in the bits of doubles.
        Data::Numbers(_, numbers) if is("integer64") => {
            let whole = |number: &f64| Some(number.to_bits() as i64).filter(|&n| n != i64::MIN).map(i128::from);
            (Data::wholes(numbers.iter().map(whole), budget)?, "")
        }
        data if is("units") => (data.clone(), simple_unit(attribute("units")).unwrap_or_default()),
        data => (data.clone(), &array.unit[..]),
    };
    let mut shape: Vec<usize> = attribute("dim").cells().map(|size| size.number().unwrap_or(0.0) as usize).collect();
    if shape.len() < 2 {
        shape = vec![data.len(), 1];
    }
    if items_in(&shape) != data.len() {
        return Err(damaged("a matrix does not have its shape"));
    }
    let (&[rows, columns], Some(names)) = (&shape[..], attribute("dimnames").item(1).filter(|names| !names.is_empty()))
    else {
        return Ok(Value::Array(Array { shape, data, unit: unit.to_owned() }));
    };
    reserve(budget, data.len(), NUMBER_BYTES)?;
    reserve(budget, columns, OVERHEAD_BYTES)?;
    let columns =
        (0..columns).map(|column| Value::column(data.picked(column * rows..(column + 1) * rows)).in_unit(unit));
    Ok(table(named(&names, columns, budget)?, &attribute("dimnames").item(0).unwrap_or_else(Value::empty)))
}

/// Rows that are only numbered get no column.
fn table(mut fields: Fields, row_names: &Value) -> Value {
    fields.extend(row_names.text().map(|_| ("row_name".to_owned(), row_names.clone())));
    Value::Table(Rc::new(fields))
}

/// A unit of the package units, unless it is a product or a ratio.
fn simple_unit(units: &Value) -> Option<&str> {
    let above = units.field("numerator").filter(|above| above.is_single())?;
    above.text().filter(|_| units.field("denominator").is_none_or(Value::is_empty))
}

fn named(names: &Value, values: impl Iterator<Item = Value>, budget: &Budget) -> Result<Fields, String> {
    let mut names = names.cells();
    let field = |(index, value): (usize, Value)| {
        let name = names.next().and_then(Cell::text).filter(|name| !name.is_empty());
        reserve(budget, name.map_or(0, str::len) + OVERHEAD_BYTES as usize, 1)?;
        Ok((name.map_or_else(|| format!("column_{}", index + 1), str::to_owned), value))
    };
    values.enumerate().map(field).collect()
}
