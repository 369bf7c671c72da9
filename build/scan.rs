//! Reads one source file: what it says, and what it names.

use proc_macro2::{Delimiter, TokenStream, TokenTree};
use syn::{Item, UseTree};

pub type ItemPath = Vec<String>;

#[derive(Default)]
pub struct Scanned {
    /// The tokens, without comments, layout, tests or the declarations of child modules.
    pub code: String,
    pub children: Vec<String>,
    /// Every path in the code and in its `use` items.
    pub paths: Vec<ItemPath>,
    /// Names brought in by `use`; `*` for a glob.
    pub imports: Vec<(String, ItemPath)>,
    /// Types and traits declared here.
    pub declared: Vec<String>,
    /// For each `impl`, its type and its trait.
    pub impls: Vec<(String, Option<String>)>,
    /// Files pulled in by `include_str!` and its kin, relative to this one.
    pub included: Vec<String>,
}

pub fn scan(source: &str) -> Result<Scanned, syn::Error> {
    let mut scanned = Scanned::default();
    let file: syn::File = syn::parse_str(source)?;
    let mut tokens = TokenStream::new();
    for item in &file.items {
        let (code, is_test) = without_docs(quote::ToTokens::to_token_stream(item));
        match item {
            _ if is_test => continue,
            Item::Mod(module) if module.content.is_none() => {
                scanned.children.push(module.ident.to_string());
                continue;
            }
            _ => syn::visit::Visit::visit_item(&mut scanned, item),
        }
        tokens.extend(code);
    }
    scanned.code = tokens.to_string();
    scanned.find_paths(tokens);
    Ok(scanned)
}

impl<'a> syn::visit::Visit<'a> for Scanned {
    fn visit_item(&mut self, item: &'a Item) {
        let last = |path: &syn::Path| path.segments.last().map(|segment| segment.ident.to_string());
        match item {
            Item::Use(item) => self.add_use(&item.tree, Vec::new()),
            Item::Struct(syn::ItemStruct { ident, .. })
            | Item::Enum(syn::ItemEnum { ident, .. })
            | Item::Trait(syn::ItemTrait { ident, .. }) => self.declared.push(ident.to_string()),
            Item::Impl(item) => {
                let of_type = if let syn::Type::Path(named) = &*item.self_ty { last(&named.path) } else { None };
                self.impls
                    .push((of_type.unwrap_or_default(), item.trait_.as_ref().and_then(|(_, path, _)| last(path))));
            }
            _ => {}
        }
        syn::visit::visit_item(self, item);
    }
}

impl Scanned {
    fn add_use(&mut self, tree: &UseTree, mut path: ItemPath) {
        let (ident, alias) = match tree {
            UseTree::Path(step) => return self.add_use(&step.tree, [path, vec![step.ident.to_string()]].concat()),
            UseTree::Group(group) => return group.items.iter().for_each(|tree| self.add_use(tree, path.clone())),
            UseTree::Glob(_) => ("self".to_owned(), Some("*".to_owned())),
            UseTree::Name(name) => (name.ident.to_string(), None),
            UseTree::Rename(rename) => (rename.ident.to_string(), Some(rename.rename.to_string())),
        };
        if ident != "self" {
            path.push(ident);
        }
        self.imports.push((alias.or(path.last().cloned()).unwrap_or_default(), path.clone()));
        self.paths.push(path);
    }

    /// Works on tokens, not syntax, so that it also sees inside macro calls.
    fn find_paths(&mut self, tokens: TokenStream) {
        let tokens: Vec<TokenTree> = tokens.into_iter().collect();
        let is_punct =
            |i: usize, c: char| matches!(tokens.get(i), Some(TokenTree::Punct(punct)) if punct.as_char() == c);
        let (mut path, mut in_use) = (ItemPath::new(), false);
        for (i, token) in tokens.iter().enumerate() {
            in_use = (in_use || matches!(token, TokenTree::Ident(ident) if ident == "use")) && !is_punct(i, ';');
            match token {
                _ if in_use => {}
                TokenTree::Ident(ident) => {
                    path.push(ident.to_string());
                    if !(is_punct(i + 1, ':')
                        && is_punct(i + 2, ':')
                        && matches!(tokens.get(i + 3), Some(TokenTree::Ident(_))))
                    {
                        self.paths.extend(Some(std::mem::take(&mut path)).filter(|path| path.len() > 1));
                    }
                    if let (true, Some(TokenTree::Group(group))) =
                        (ident.to_string().starts_with("include") && is_punct(i + 1, '!'), tokens.get(i + 2))
                    {
                        self.included.extend(syn::parse2::<syn::LitStr>(group.stream()).map(|literal| literal.value()));
                    }
                }
                TokenTree::Group(group) => self.find_paths(group.stream()),
                _ => {}
            }
        }
    }
}

/// Drops doc comments at every depth, and says whether the outermost level is `#[cfg(test)]`.
fn without_docs(tokens: TokenStream) -> (TokenStream, bool) {
    let (mut kept, mut is_test) = (Vec::<TokenTree>::new(), false);
    for token in tokens {
        let TokenTree::Group(group) = &token else {
            kept.push(token);
            continue;
        };
        if group.delimiter() == Delimiter::Bracket && kept.last().is_some_and(|last| last.to_string() == "#") {
            let attribute = group.stream().to_string().replace(' ', "");
            is_test |= attribute == "cfg(test)";
            if attribute.starts_with("doc=") {
                kept.pop();
                continue;
            }
        }
        kept.push(proc_macro2::Group::new(group.delimiter(), without_docs(group.stream()).0).into());
    }
    (kept.into_iter().collect(), is_test)
}
