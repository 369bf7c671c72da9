//! The keys that settle how a file is read, for every importer.

use crate::engine::context::Context;
use crate::experiment::graph::InputFile;
use crate::import::layout::Header;
use crate::import::sheet::{MAX_FILE_BYTES, Options, Sheet, read};
use crate::import::values::Decimal;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize, JsonSchema)]
pub struct FileFormat {
    /// What separates the values. A space stands for any run of spaces. By default it is worked out.
    #[schemars(extend("enum" = [",", ";", "\t", "|", " "]))]
    delimiter: Option<String>,
    /// The decimal mark. By default it is worked out.
    #[schemars(extend("enum" = [".", ","]))]
    decimal: Option<String>,
    /// The header's line, or `false` if there is none: the columns are then `column_1`, `column_2` and so on. By default it is worked out.
    header: Option<HeaderKey>,
    /// The sheet of a workbook, if several hold something.
    sheet: Option<String>,
    /// Further spellings of a missing value, such as "-999".
    #[schemars(extend("default" = []))]
    missing: Vec<String>,
}

#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(untagged)]
enum HeaderKey {
    Present(bool),
    Line(#[schemars(range(min = 1, max = 100_000))] usize),
}

impl FileFormat {
    /// Reads a file and passes on its warnings. `default_header` applies if `header` is not set.
    pub fn read(&self, context: &Context, file: &InputFile, default_header: Header) -> Result<Sheet, String> {
        let options = Options {
            delimiter: self.delimiter.as_ref().and_then(|text| text.bytes().next()),
            decimal: self.decimal.as_ref().map(|mark| if mark == "," { Decimal::Comma } else { Decimal::Point }),
            header: match self.header {
                None => default_header,
                Some(HeaderKey::Present(true)) => Header::Guess,
                Some(HeaderKey::Present(false)) => Header::Absent,
                Some(HeaderKey::Line(line)) => Header::OnLine(line),
            },
            sheet: self.sheet.as_deref(),
            missing: &self.missing,
        };
        let sheet = read(context.read_file(file, MAX_FILE_BYTES)?, options)
            .map_err(|cause| format!("{}: {cause}", file.path.display()))?;
        sheet.warnings.iter().for_each(|warning| context.warn(format!("{}: {warning}", file.name)));
        Ok(sheet)
    }
}
