//! A module's fingerprint covers its own code, every module that it reaches by naming it, the
//! files that those include, and the locked versions of the crates that they name.

use super::scan::{ItemPath, Scanned, scan};
use std::collections::{BTreeMap, BTreeSet};

type Read<'a> = &'a dyn Fn(&str) -> Option<Vec<u8>>;
type Modules = BTreeMap<ItemPath, (Scanned, blake3::Hash)>;

/// Each module's path, such as `stages::lqr`, with its fingerprint.
/// `read` gives a file's bytes by its path in the package.
pub fn fingerprints(read: Read, lock: &str) -> Result<BTreeMap<String, String>, String> {
    let mut modules = Modules::new();
    load(Vec::new(), read, &mut modules)?;
    let crates = locked_crates(lock)?;

    // Modules and crates are nodes of one graph.
    let node = |module: &[String]| format!("crate::{}", module.join("::"));
    let mut links: BTreeMap<String, BTreeSet<String>> =
        crates.iter().map(|(id, needs)| (id.clone(), needs.clone())).collect();
    let direct_crates = crates.iter().find(|(id, _)| id.starts_with("reachlab ")).map(|(_, needs)| needs);
    for (module, (scanned, _)) in &modules {
        for path in scanned.paths.iter().flat_map(|path| spellings(path, scanned)) {
            let named_crate = |id: &&String| id.replace('-', "_").starts_with(&format!("{} ", path[0]));
            let target = resolve(&path, module, &modules).map(|target| node(&target));
            links
                .entry(node(module))
                .or_default()
                .extend(target.or(direct_crates.into_iter().flatten().find(named_crate).cloned()));
        }
        // A method is called without naming its file, so an `impl` belongs to its type's module.
        for (of_type, of_trait) in scanned.impls.iter().filter(|(of_type, _)| !scanned.declared.contains(of_type)) {
            let homes = |name: &String| {
                modules
                    .iter()
                    .filter(|(_, (other, _))| other.declared.contains(name))
                    .map(|(home, _)| home)
                    .collect::<Vec<_>>()
            };
            let homes = Some(homes(of_type)).filter(|homes| !homes.is_empty()).or(of_trait.as_ref().map(homes));
            for home in homes.into_iter().flatten() {
                links.entry(node(home)).or_default().insert(node(module));
            }
        }
    }

    let module_hashes: BTreeMap<String, &blake3::Hash> =
        modules.iter().map(|(module, (_, hash))| (node(module), hash)).collect();
    let fingerprint = |module: &ItemPath| {
        let (mut reached, mut pending) = (BTreeSet::new(), vec![node(module)]);
        while let Some(next) = pending.pop() {
            if reached.insert(next.clone()) {
                pending.extend(links.get(&next).into_iter().flatten().cloned());
            }
        }
        let lines: Vec<String> = reached
            .iter()
            .map(|name| format!("{name} {:?}", module_hashes.get(name).map(|hash| hash.to_hex())))
            .collect();
        (module.join("::"), blake3::hash(lines.join("\n").as_bytes()).to_hex()[..32].to_owned())
    };
    Ok(modules.keys().map(fingerprint).collect())
}

fn load(module: ItemPath, read: Read, modules: &mut Modules) -> Result<(), String> {
    let stem = module.join("/");
    let candidates = if module.is_empty() {
        vec!["src/lib.rs".to_owned()]
    } else {
        vec![format!("src/{stem}.rs"), format!("src/{stem}/mod.rs")]
    };
    let found = candidates.iter().find_map(|path| Some((path, read(path)?)));
    let (path, source) = found.ok_or_else(|| format!("{} is missing", candidates[0]))?;
    // The compiler reports a syntax error better, and no binary is built from such a file.
    let scanned = scan(&String::from_utf8_lossy(&source).replace("\r\n", "\n")).unwrap_or_else(|error| {
        println!("cargo::warning={path} cannot be parsed for its fingerprint: {error}");
        Scanned { code: String::from_utf8_lossy(&source).into_owned(), ..Scanned::default() }
    });
    let mut hasher = blake3::Hasher::new();
    hasher.update(scanned.code.as_bytes());
    for name in &scanned.included {
        let included = format!("{}/{name}", path.rsplit_once('/').map_or("", |(folder, _)| folder));
        hasher.update(blake3::hash(&read(&included).unwrap_or_default()).as_bytes());
    }
    for child in &scanned.children {
        load([module.clone(), vec![child.clone()]].concat(), read, modules)?;
    }
    modules.insert(module, (scanned, hasher.finalize()));
    Ok(())
}

/// A path as written, and as it reads through each import that could supply its first name.
fn spellings(path: &ItemPath, scanned: &Scanned) -> Vec<ItemPath> {
    let through = |(name, prefix): &(String, ItemPath)| match name.as_str() {
        "*" => Some([&prefix[..], path].concat()),
        name => (name == path[0]).then(|| [&prefix[..], &path[1..]].concat()),
    };
    scanned.imports.iter().filter_map(through).chain([path.clone()]).collect()
}

/// The deepest module of ours that a path passes through.
fn resolve(path: &[String], from: &ItemPath, modules: &Modules) -> Option<ItemPath> {
    let mut at = from.clone();
    let mut steps = 0;
    for segment in path {
        match segment.as_str() {
            "crate" => at.clear(),
            "super" => drop(at.pop()),
            "self" => {}
            _ if modules[&at].0.children.contains(segment) => at.push(segment.clone()),
            _ => break,
        }
        steps += 1;
    }
    (steps > 0).then_some(at)
}

/// Each locked crate as "name version", with the crates that it needs.
fn locked_crates(lock: &str) -> Result<BTreeMap<String, BTreeSet<String>>, String> {
    let lock: toml::Table = lock.parse().map_err(|error| format!("Cargo.lock: {error}"))?;
    let packages = lock.get("package").and_then(toml::Value::as_array).ok_or("Cargo.lock lists no packages")?;
    let id = |package: &toml::Value| ["name", "version"].map(|key| package[key].as_str().unwrap_or_default()).join(" ");
    let ids: Vec<String> = packages.iter().map(id).collect();
    let needs = |package: &toml::Value| {
        let written = package
            .get("dependencies")
            .and_then(toml::Value::as_array)
            .into_iter()
            .flatten()
            .filter_map(toml::Value::as_str);
        // A dependency is written with its version only where two versions are locked.
        let means = |written: &str, id: &str| written.split(' ').zip(id.split(' ')).all(|(a, b)| a == b);
        written.flat_map(|written| ids.iter().filter(move |id| means(written, id))).cloned().collect()
    };
    Ok(packages.iter().map(|package| (id(package), needs(package))).collect())
}
