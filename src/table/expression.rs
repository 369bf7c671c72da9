//! Formulas over a table's columns, such as `abs(initial_angle_deg) > 5 and finished`.
//!
//! Missing values spread, as in SQL, and so does any result that is not finite.

use super::Table;
use super::cell::{Cell, Type};
use super::column::{Column, Values};
use crate::words::unknown;
use std::cmp::Ordering;

const MAX_TOKENS: usize = 500;

type NumberFunction = (&'static str, usize, fn(f64, f64) -> f64);

const NUMBER_FUNCTIONS: &[NumberFunction] = &[
    ("abs", 1, |a, _| a.abs()),
    ("sqrt", 1, |a, _| a.sqrt()),
    ("exp", 1, |a, _| libm::exp(a)),
    ("ln", 1, |a, _| libm::log(a)),
    ("log10", 1, |a, _| libm::log10(a)),
    ("sin", 1, |a, _| libm::sin(a)),
    ("cos", 1, |a, _| libm::cos(a)),
    ("degrees", 1, |a, _| a.to_degrees()),
    ("radians", 1, |a, _| a.to_radians()),
    ("round", 1, |a, _| a.round()),
    ("floor", 1, |a, _| a.floor()),
    ("atan2", 2, libm::atan2),
    ("hypot", 2, libm::hypot),
    ("min", 2, f64::min),
    ("max", 2, f64::max),
    ("+", 2, |a, b| a + b),
    ("-", 2, |a, b| a - b),
    ("*", 2, |a, b| a * b),
    ("/", 2, |a, b| a / b),
    ("%", 2, |a, b| a - b * (a / b).floor()),
    ("^", 2, libm::pow),
];

/// Each with the fewest and the most values that it takes.
const OTHER_FUNCTIONS: &[(&str, usize, usize)] =
    &[("if", 2, 3), ("is_missing", 1, 1), ("coalesce", 2, 2), ("starts_with", 2, 2), ("concat", 1, MAX_TOKENS)];

/// Operators from the loosest binding to the tightest.
const LEVELS: &[&[&str]] =
    &[&["or"], &["and"], &["==", "!=", "<=", ">=", "<", ">", "in"], &["+", "-"], &["*", "/", "%"], &["^"]];

#[derive(Clone, Debug, PartialEq)]
pub enum Expression {
    Number(f64),
    Bool(bool),
    Text(String),
    Column(String),
    /// A function or an operator.
    Call(&'static str, Vec<Expression>),
}

impl Expression {
    pub fn parse(text: &str) -> Result<Self, String> {
        let mut tokens = tokenise(text)?;
        tokens.reverse();
        let expression = parse_from(&mut tokens, 0)?;
        match tokens.pop() {
            None => Ok(expression),
            Some((_, at)) => Err(format!("expected an operator at character {at} of the formula")),
        }
    }

    /// The columns that it reads.
    pub fn columns(&self) -> Vec<&str> {
        match self {
            Self::Column(name) => vec![name],
            Self::Call(_, arguments) => arguments.iter().flat_map(Self::columns).collect(),
            _ => Vec::new(),
        }
    }

    pub fn evaluate(&self, table: &Table) -> Result<Column, String> {
        let constant = |kind, cell| Values::collect(kind, std::iter::repeat_n(cell, table.rows()));
        let values = match self {
            Self::Column(name) => return table.column(name).cloned(),
            Self::Number(value) => constant(Type::Float, Cell::Float(*value)),
            Self::Bool(value) => constant(Type::Bool, Cell::Bool(*value)),
            Self::Text(text) => constant(Type::Text, Cell::Text(text)),
            Self::Call(name, arguments) => {
                let arguments: Vec<Column> = arguments.iter().map(|a| a.evaluate(table)).collect::<Result<_, _>>()?;
                call(name, &arguments, table.rows())?
            }
        };
        Ok(Column::new("formula", values))
    }

    /// Whether each row satisfies it. A missing result does not.
    pub fn holds(&self, table: &Table) -> Result<Vec<bool>, String> {
        let result = self.evaluate(table)?;
        require_bool("a condition", &result)?;
        Ok(result.cells().map(Cell::is_true).collect())
    }
}

fn call(name: &str, arguments: &[Column], rows: usize) -> Result<Values, String> {
    let (a, b) = (&arguments[0], &arguments[arguments.len() - 1]);
    if let Some((_, _, function)) = NUMBER_FUNCTIONS.iter().find(|function| function.0 == name) {
        let apply = |(a, b): (f64, f64)| if a.is_nan() || b.is_nan() { f64::NAN } else { function(a, b) };
        return Ok(a.numbers()?.into_iter().zip(b.numbers()?).map(apply).collect::<Vec<_>>().into());
    }
    let common = |a: &Column, b: &Column| {
        let (a, b) = (a.values.kind(), b.values.kind());
        a.common(b).ok_or_else(|| format!("`{name}` cannot mix {} with {}", a.name(), b.name()))
    };
    let bools = |test: &dyn Fn(Cell, Cell) -> Option<bool>| {
        Values::collect(Type::Bool, (0..rows).map(|row| test(a.cell(row), b.cell(row)).into()))
    };
    Ok(match name {
        "is_missing" => bools(&|a, _| Some(a == Cell::Null)),
        "starts_with" if [a, b].iter().any(|side| side.values.kind() != Type::Text) => {
            return Err("`starts_with` takes text".to_owned());
        }
        "starts_with" => bools(&|a, b| Some(a.text()?.starts_with(b.text()?))),
        "concat" => {
            let piece = |cell: Cell| (cell != Cell::Null).then(|| cell.to_string());
            let texts: Vec<Option<String>> =
                (0..rows).map(|row| arguments.iter().map(|argument| piece(argument.cell(row))).collect()).collect();
            Values::collect(Type::Text, texts.iter().map(|text| text.as_ref().into()))
        }
        "coalesce" => {
            Values::collect(common(a, b)?, a.cells().zip(b.cells()).map(|(a, b)| if a == Cell::Null { b } else { a }))
        }
        "if" => {
            require_bool("the first argument of `if`", a)?;
            let choose = |row| match a.cell(row) {
                Cell::Null => Cell::Null,
                condition => {
                    arguments.get(if condition.is_true() { 1 } else { 2 }).map_or(Cell::Null, |branch| branch.cell(row))
                }
            };
            Values::collect(common(&arguments[1], b)?, (0..rows).map(choose))
        }
        "not" | "and" | "or" => {
            arguments.iter().try_for_each(|argument| require_bool(&format!("each side of `{name}`"), argument))?;
            let decisive = Cell::Bool(name == "or");
            bools(&|a, b| match name {
                "not" => (a != Cell::Null).then(|| !a.is_true()),
                _ if a == decisive || b == decisive => Some(decisive.is_true()),
                _ => (a != Cell::Null && b != Cell::Null).then(|| !decisive.is_true()),
            })
        }
        comparison => {
            common(a, b)?;
            bools(&|a, b| {
                a.compare(b).map(|order| match order {
                    Ordering::Less => matches!(comparison, "<" | "<=" | "!="),
                    Ordering::Equal => matches!(comparison, "==" | "<=" | ">="),
                    Ordering::Greater => matches!(comparison, ">" | ">=" | "!="),
                })
            })
        }
    })
}

fn require_bool(what: &str, column: &Column) -> Result<(), String> {
    match column.values.kind() {
        Type::Bool => Ok(()),
        other => Err(format!("{what} must be true or false, but is {}", other.name())),
    }
}

#[derive(PartialEq)]
enum Token {
    Value(Expression),
    Word(String),
    Symbol(&'static str),
}

/// Tokens with the number of the character at which each starts.
type Tokens = Vec<(Token, usize)>;

fn tokenise(text: &str) -> Result<Tokens, String> {
    let (mut tokens, mut rest, mut at) = (Vec::new(), text, 1);
    while let Some(first) = rest.chars().next() {
        let run = |part: &dyn Fn(usize, char) -> bool| {
            rest.char_indices().find(|&(i, c)| !part(i, c)).map_or(rest.len(), |(i, _)| i)
        };
        let symbols = LEVELS.iter().flat_map(|level| level.iter()).chain(&["not", "(", ")", ","]);
        let (token, length) = if first.is_whitespace() {
            (None, first.len_utf8())
        } else if first.is_ascii_digit() || first == '.' {
            let length = run(&|i, c| {
                c.is_ascii_alphanumeric() || c == '.' || ("+-".contains(c) && rest[..i].ends_with(['e', 'E']))
            });
            let number = rest[..length].parse().ok().filter(|number: &f64| number.is_finite());
            let number = number.ok_or_else(|| format!("`{}` is not a number", &rest[..length]))?;
            (Some(Token::Value(Expression::Number(number))), length)
        } else if "'\"`".contains(first) {
            let end = rest[1..].find(first).ok_or_else(|| format!("the {first} at character {at} is never closed"))?;
            let inner = rest[1..=end].to_owned();
            (
                Some(Token::Value(if first == '`' { Expression::Column(inner) } else { Expression::Text(inner) })),
                end + 2,
            )
        } else if first.is_alphabetic() || first == '_' {
            let word = &rest[..run(&|_, c| c.is_alphanumeric() || c == '_' || c == '.')];
            let token = match (word.parse(), symbols.clone().find(|symbol| **symbol == word)) {
                (Ok(truth), _) => Token::Value(Expression::Bool(truth)),
                (_, Some(symbol)) => Token::Symbol(symbol),
                _ => Token::Word(word.to_owned()),
            };
            (Some(token), word.len())
        } else if let Some(symbol) = symbols.clone().find(|symbol| rest.starts_with(**symbol)) {
            (Some(Token::Symbol(symbol)), symbol.len())
        } else {
            let hint = [('=', "=="), ('&', "and"), ('|', "or"), ('!', "not")].into_iter().find(|(c, _)| *c == first);
            let hint = hint.map_or(String::new(), |(_, right)| format!("; did you mean `{right}`?"));
            return Err(format!("unexpected `{first}` at character {at} of the formula{hint}"));
        };
        tokens.extend(token.map(|token| (token, at)));
        if tokens.len() > MAX_TOKENS {
            return Err(format!("a formula may have at most {MAX_TOKENS} parts"));
        }
        at += rest[..length].chars().count();
        rest = &rest[length..];
    }
    Ok(tokens)
}

/// Parses operators of `level` and tighter. `tokens` is reversed, so the next one is last.
fn parse_from(tokens: &mut Tokens, level: usize) -> Result<Expression, String> {
    let mut left = parse_operand(tokens)?;
    while let Some(&(Token::Symbol(symbol), _)) = tokens.last() {
        let Some(binding) =
            LEVELS.iter().position(|operators| operators.contains(&symbol)).filter(|&binding| binding >= level)
        else {
            break;
        };
        let at = tokens.pop().map_or(0, |(_, at)| at);
        left = if symbol != "in" {
            Expression::Call(symbol, vec![left, parse_from(tokens, if symbol == "^" { binding } else { binding + 1 })?])
        } else if eat(tokens, "(") && matches!(left, Expression::Column(_)) {
            let tests =
                parse_list(tokens, at)?.into_iter().map(|item| Expression::Call("==", vec![left.clone(), item]));
            tests.fold(Expression::Bool(false), |any, test| Expression::Call("or", vec![any, test]))
        } else {
            return Err(format!("`in` at character {at} needs a column and a list, as in `group in ('a', 'b')`"));
        };
    }
    Ok(left)
}

fn eat(tokens: &mut Tokens, symbol: &'static str) -> bool {
    tokens.pop_if(|(token, _)| *token == Token::Symbol(symbol)).is_some()
}

fn close(tokens: &mut Tokens, at: usize) -> Result<(), String> {
    if eat(tokens, ")") { Ok(()) } else { Err(format!("a `)` is missing after character {at}")) }
}

/// Values up to a closing bracket.
fn parse_list(tokens: &mut Tokens, at: usize) -> Result<Vec<Expression>, String> {
    let mut items = vec![parse_from(tokens, 0)?];
    while eat(tokens, ",") {
        items.push(parse_from(tokens, 0)?);
    }
    close(tokens, at).map(|()| items)
}

fn parse_operand(tokens: &mut Tokens) -> Result<Expression, String> {
    let (token, at) = tokens.pop().ok_or("the formula ends where a value is needed")?;
    match token {
        Token::Value(value) => Ok(value),
        Token::Symbol("not") => Ok(Expression::Call("not", vec![parse_from(tokens, 2)?])),
        Token::Symbol("-") => {
            Ok(Expression::Call("-", vec![Expression::Number(0.0), parse_from(tokens, LEVELS.len() - 1)?]))
        }
        Token::Symbol("(") => parse_from(tokens, 0).and_then(|inner| close(tokens, at).map(|()| inner)),
        Token::Symbol(symbol) => Err(format!("expected a value at character {at} of the formula, found `{symbol}`")),
        Token::Word(word) if eat(tokens, "(") => {
            let functions = NUMBER_FUNCTIONS
                .iter()
                .map(|&(name, arity, _)| (name, arity, arity))
                .chain(OTHER_FUNCTIONS.iter().copied());
            let named = functions.filter(|(name, ..)| name.len() > 1);
            let (name, fewest, most) = named
                .clone()
                .find(|(name, ..)| *name == word)
                .ok_or_else(|| unknown("function", &word, named.map(|f| f.0)))?;
            let arguments = parse_list(tokens, at)?;
            if !(fewest..=most).contains(&arguments.len()) {
                let wanted = if fewest == most { most.to_string() } else { format!("{fewest} to {most}") };
                return Err(format!("`{name}` takes {wanted} value(s), not {}", arguments.len()));
            }
            Ok(Expression::Call(name, arguments))
        }
        Token::Word(word) => Ok(Expression::Column(word)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::testing::seeded;
    use proptest::prelude::*;

    fn result(formula: &str) -> Result<String, String> {
        let table = Table::new(vec![Column::new("a", vec![2.0, f64::NAN]), Column::new("the name", vec!["x", "y"])])?;
        let column = Expression::parse(formula)?.evaluate(&table)?;
        Ok(column.cells().map(|cell| cell.to_string()).collect::<Vec<_>>().join("|"))
    }

    #[test]
    fn formulas_give_their_values() {
        for (formula, expected) in [
            ("1 + a * 3 - 4 / 2", "5|"),
            ("-a ^ 2", "-4|"),
            ("2 ^ 3 ^ a", "512|"),
            ("10 - 3 - a", "5|"),
            ("-7 % 3 + 1e-1 * 0", "2|2"),
            ("1 / (a - 2)", "|"),
            ("max(a, 5)", "5|"),
            ("a > 1 or `the name` == 'y'", "true|true"),
            ("not a > 1 and false", "false|false"),
            ("a >= 2 and true", "true|"),
            ("if(is_missing(a), \"none\", `the name`)", "x|none"),
            ("coalesce(a, 0)", "2|0"),
            ("if(`the name` in ('z', 'y'), 7)", "|7"),
            ("concat(`the name`, '_', a)", "x_2|"),
            ("not starts_with(concat(`the name`, 'z'), 'x')", "false|true"),
        ] {
            assert_eq!(result(formula).as_deref(), Ok(expected), "{formula}");
        }
    }

    #[test]
    fn mistakes_are_named() {
        for (formula, expected) in [
            ("a = 2", "did you mean `==`"),
            ("sqr(a)", "did you mean `sqrt`"),
            ("a +", "ends where a value"),
            ("(a", "`)` is missing"),
            ("`the name` * 2", "holds text"),
            ("`the name` > 2", "cannot mix text"),
            ("a and true", "true or false"),
        ] {
            assert!(result(formula).unwrap_err().contains(expected), "{formula}");
        }
    }

    proptest! {
        #![proptest_config(seeded(2000))]
        #[test]
        fn any_text_gives_two_rows_or_a_message(formula in r"(a|1|e|\.|-|\+|\(|\)|,|if|in|not|and| |'|`|é|<|=|\^){0,12}") {
            match result(&formula) {
                Ok(rows) => prop_assert_eq!(rows.matches('|').count(), 1),
                Err(message) => prop_assert!(!message.is_empty()),
            }
        }
    }
}
