//! The roles by which a kind gets its place on the page. One that plays `reaches` has its paths drawn.

pub const FIGURE: &str = "figure on the page";
pub const CLAIMS: &str = "claims on the page";
/// Its `result` is set beside published groups.
pub const COMPARISON: &str = "comparison on the page";
/// Its `result` goes under Tests.
pub const TEST: &str = "test on the page";
/// Its `result` is a difference, which can be put in a sentence.
pub const DIFFERENCE: &str = "difference on the page";
/// Its `subjects` have verdicts.
pub const INFERENCE: &str = "inference on the page";
/// Its `subjects` have a best model, and its `paths` hold each one's reaches beside their twin's.
pub const FIT: &str = "fit on the page";
/// Its `curves` hold each subject's learning beside their model's.
pub const LEARNING: &str = "learning on the page";
/// Its `groups` and `subjects` say which functions differ from controls'.
pub const DEFICITS: &str = "deficits on the page";
/// Its first table is the one that the page shows how to open.
pub const MEASURES: &str = "measures on the page";

/// The first rows of the table of this name go under Findings.
pub const FINDINGS: [(&str, &str); 4] =
    [(RANKING, "ranking"), (INFERENCE, "subjects"), (SAMPLE_SIZES, "needed"), (GROUP_TEST, "result")];
pub const RANKING: &str = "ranking on the page";
pub const SAMPLE_SIZES: &str = "sample sizes on the page";
pub const GROUP_TEST: &str = "group test on the page";
