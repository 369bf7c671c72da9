//! Names become file names, so they must be safe on every file system.

const MAX_LENGTH: usize = 100;

/// Refuses a name that could leave its folder or that some system cannot store.
/// Dots are refused where a name also serves in dotted paths.
pub fn check_name(name: &str, allow_dots: bool) -> Result<(), String> {
    let allowed = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '-' || (allow_dots && c == '.');
    let lower = name.to_ascii_lowercase();
    let stem = lower.split('.').next().unwrap_or_default();
    let is_device = ["con", "prn", "aux", "nul"].contains(&stem)
        || (stem.len() == 4
            && (stem.starts_with("com") || stem.starts_with("lpt"))
            && stem.as_bytes()[3].is_ascii_digit());
    let shown = crate::words::shortened(name);
    if name.is_empty() || name.len() > MAX_LENGTH {
        Err(format!("the name {shown:?} must have 1 to {MAX_LENGTH} characters"))
    } else if !name.chars().all(allowed) || name.starts_with(['-', '.']) || name.ends_with('.') {
        Err(format!(
            "the name {shown:?} becomes a file name, so use ASCII letters, digits and `_`, with `-` only after the first"
        ))
    } else if is_device || lower == "index.html" {
        Err(format!("the name {shown:?} is reserved; choose another"))
    } else {
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unsafe_names_are_refused() {
        for name in [
            "",
            "..",
            "../x",
            "a/b",
            "a\\b",
            "/x",
            "C:",
            ".hidden",
            "a.",
            "-x",
            "a=b",
            "NUL",
            "com1.x",
            "é",
            "Index.html",
        ] {
            assert!(check_name(name, true).is_err(), "{name}");
        }
        for name in ["limb", "d1_lesion", "penny-2020", "v1.2", "3", "common"] {
            assert_eq!(check_name(name, true), Ok(()));
        }
        assert!(check_name("v1.2", false).is_err());
    }
}
