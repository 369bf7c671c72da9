//! A user's kind keeps its keys, whatever the loader makes of those names elsewhere.

use reachlab::{Error, Inputs, Kind, Lab, Table};

#[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct Survey {
    #[schemars(extend("default" = 2))]
    chunks: i32,
    cases: i32,
    extends: i32,
    without: i32,
    defaults: i32,
}

impl Kind for Survey {
    const NAME: &str = "survey";

    fn run(&self, _: &Inputs) -> Result<Vec<(&'static str, Table)>, Error> {
        let keys = [self.chunks, self.cases, self.extends, self.without, self.defaults];
        Ok(vec![("keys", Table::new().with_integers("value", keys)?)])
    }
}

#[test]
fn keys_named_like_the_loaders_are_neither_swept_nor_taken() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let (lab, file) = (Lab::new().with_kind::<Survey>()?.with_cache(folder.path()), folder.path().join("e.toml"));
    let stage = "{ kind = 'survey', chunks = 3, cases = 4, extends = 5, without = 6, defaults = 7 }";
    std::fs::write(&file, format!("experiment.name = 'e'\nstages.a = {stage}")).unwrap();
    assert_eq!(lab.load(&file, &[])?.run()?.table("a", "keys")?.numbers("value")?, [3.0, 4.0, 5.0, 6.0, 7.0]);
    Ok(())
}
