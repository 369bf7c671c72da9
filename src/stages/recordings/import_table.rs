//! The `import-table` kind.

use super::file_format::FileFormat;
use crate::engine::context::Context;
use crate::engine::kind::{Kind, Outputs};
use crate::experiment::check::Check;
use crate::import::layout::Header;
use crate::table::spec::Spec;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

const TABLE: Spec = Spec { name: "table", about: "The file's columns.", columns: &[] };

/// Reads one table from delimited text, xlsx or Parquet.
#[derive(Serialize, Deserialize, JsonSchema)]
pub struct ImportTable {
    /// The file, relative to the file that declares this stage.
    path: String,
    #[serde(flatten)]
    format: FileFormat,
}

impl Kind for ImportTable {
    const NAME: &str = "import-table";
    const TABLES: &[Spec] = &[TABLE];

    fn check(&self, check: &mut Check) {
        check.read_file("path", &self.path);
        check.add_columns(TABLE.name, None);
    }

    fn run(&self, context: &Context) -> Result<Outputs, String> {
        Ok(Outputs::of(TABLE, self.format.read(context, &context.files()[0], Header::Guess)?.table))
    }
}
