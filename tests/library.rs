//! The public API, as a program written against release 0.1 uses it. Add to this file; do not change what is here.

#[expect(dead_code, reason = "the example's `main` is not called")]
#[path = "fixtures/release-0.1/own_model.rs"]
mod own_model;

use reachlab::{Error, Inputs, Kind, Lab, Table};

#[test]
fn a_users_own_model_gets_caching_metrics_and_figures() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let (lab, file) = (
        own_model::lab()?.with_cache(folder.path().join("cache")),
        concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/release-0.1/own_model.toml"),
    );
    let experiment = lab.load(file, &[])?;
    assert_eq!((experiment.name(), experiment.stages()), ("own-model", vec!["hand", "reaches", "measured", "speeds"]));
    let results = experiment.run()?;
    let metrics = results.table("measured", "metrics")?;
    let overshoots = metrics.numbers("overshoot")?;
    assert!(overshoots[0] < 1.001 && overshoots[8] > 1.05, "{overshoots:?}");
    assert_eq!((metrics.rows(), metrics.texts("muscle_s")?[8].as_deref()), (16, Some("0.2")));
    results.export(folder.path())?;
    assert!(folder.path().join("own-model/figures/speeds.pdf").exists());

    assert_eq!([results.computed(), experiment.run()?.computed()], [7, 0]);
    assert_eq!(lab.load(file, &["stages.reaches.targets=4"])?.run()?.computed(), 5);
    assert!(lab.load(file, &["stages.hand.mass=4"]).err().unwrap().to_string().contains("mass_kg"));
    assert!(results.table("measured", "metric").unwrap_err().to_string().contains("`metrics`"));
    Ok(())
}

#[derive(serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct Draw {
    peek: Option<String>,
}

impl Kind for Draw {
    const NAME: &str = "draw";
    const IS_RANDOM: bool = true;

    fn run(&self, inputs: &Inputs) -> Result<Vec<(&'static str, Table)>, Error> {
        self.peek.iter().try_for_each(|stage| inputs.table(stage, "plant").map(drop))?;
        inputs.warn("drawn");
        Ok(vec![("draws", Table::new().with_texts("draw", [inputs.seed()?.to_string().as_str()])?)])
    }
}

#[test]
fn an_own_kind_gets_a_seed_and_sees_only_its_declared_inputs() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let (lab, file) = (Lab::new().with_kind::<Draw>()?.with_cache(folder.path()), folder.path().join("e.toml"));
    std::fs::write(
        &file,
        "experiment = { name = 'e', seeds = [1, 2] }\nstages.a.kind = 'draw'\nstages.limb.kind = 'point-mass'",
    )
    .unwrap();
    let experiment = lab.load(&file, &[])?;
    let results = experiment.run()?;
    let draws = results.table("a", "draws")?.texts("draw")?;
    assert!(draws[0] != draws[1] && results.warnings()[0].starts_with("a: drawn"));
    assert!(lab.load(&file, &["stages.a.peek=limb"])?.run().err().unwrap().to_string().contains("no input"));

    std::fs::write(&file, "experiment.name = 'e'\nstages.s = { kind = 'script', command = ['no such program'] }")
        .unwrap();
    assert!(lab.load(&file, &[])?.run().err().unwrap().to_string().contains("allowing_scripts"));
    assert!(lab.allowing_scripts().load(&file, &[])?.run().err().unwrap().to_string().contains("cannot start"));
    Ok(())
}
