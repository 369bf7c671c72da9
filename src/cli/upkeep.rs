//! `gc` and `verify`.

use super::arguments::{CacheOption, GcOptions};
use super::{Stop, print};
use crate::engine::cache::Cache;
use crate::engine::registry::Registered;
use crate::engine::upkeep;
use crate::words::{count, size};

pub fn gc(options: &GcOptions, kinds: &[Registered]) -> Result<(), Stop> {
    let cache = Cache::at(&options.cache.cache);
    let mut garbage = upkeep::find_garbage(&cache, kinds, options.forget_missing).map_err(Stop::Failed)?;
    if garbage.is_empty() {
        return print(&format!("Nothing to delete in {}.\n", options.cache.cache.display()));
    }
    garbage.sort_by(|a, b| a.name.cmp(&b.name));
    let lines: String = garbage.iter().map(|item| format!("{:>9}  {}\n", size(item.bytes), item.name)).collect();
    let total = format!("{} in {}", size(garbage.iter().map(|item| item.bytes).sum()), count(garbage.len(), "item"));
    if !options.delete {
        return print(&format!("{lines}{total} can go; --delete removes them.\n"));
    }
    upkeep::delete(&cache, &garbage).map_err(Stop::Failed)?;
    print(&format!("{lines}Deleted {total}.\n"))
}

pub fn verify(options: &CacheOption) -> Result<(), Stop> {
    let entries = upkeep::verify(&Cache::at(&options.cache)).map_err(Stop::Failed)?;
    let damaged: Vec<String> = entries
        .iter()
        .filter_map(|(folder, damage)| Some(format!("{}: {}\n", folder.display(), damage.as_ref()?)))
        .collect();
    print(&format!(
        "{}{} in {}, {} damaged.\n",
        damaged.concat(),
        count(entries.len(), "entry"),
        options.cache.display(),
        damaged.len()
    ))?;
    if damaged.is_empty() {
        Ok(())
    } else {
        Err(Stop::Failed(
            "A run rebuilds the damaged entries that it needs; `gc --delete` removes the rest.".to_owned(),
        ))
    }
}
