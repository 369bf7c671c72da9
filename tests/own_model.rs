//! A user's limb and controller in `reach`.

#[expect(dead_code, reason = "the example's `main` is not called")]
#[path = "../examples/own_model.rs"]
mod example;

use reachlab::{Controller, Error, Hand, Inputs, Kind, Lab, Limb, Load, Percept, Results, Table};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

fn column(lab: Lab, stages: &str, [stage, table, column]: [&str; 3]) -> Result<Vec<f64>, Error> {
    let folder = tempfile::tempdir().unwrap();
    let (lab, file) = (lab.with_cache(folder.path()), folder.path().join("e.toml"));
    std::fs::write(&file, format!("[experiment]\nname = 'e'\n[stages]\n{stages}")).unwrap();
    lab.load(&file, &[])?.run()?.table(stage, table)?.numbers(column)
}

#[test]
fn the_example_gets_blocks_delays_noise_and_a_picture() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let lab = example::lab()?.with_cache(folder.path().join("cache"));
    let experiment = lab.load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/own_model.toml"), &[])?;
    let results = experiment.run()?;
    // The first reach goes 0.2 m along x.
    let most = |results: &Results, stage: &str, column: &str| -> Result<f64, Error> {
        Ok(results.table(stage, "trajectories")?.numbers(column)?[..751]
            .iter()
            .fold(0.0, |most, value| value.abs().max(most)))
    };
    assert!(most(&results, "reaches", "x_m")? < 0.201 && most(&results, "late", "x_m")? > 0.21);
    assert!(most(&results, "reaches", "y_m")? == 0.0 && most(&results, "pushed", "y_m")? > 0.01);
    assert!(results.table("noisy", "trajectories")? != results.table("reaches", "trajectories")?);
    results.export(folder.path())?;
    assert!(
        std::fs::read_to_string(folder.path().join("own-model/figures/report.reaches.svg")).unwrap().contains("pushed")
    );
    Ok(())
}

#[test]
fn the_examples_parts_each_work_with_built_in_ones() -> Result<(), Error> {
    let parts = "hand.kind = 'slow-hand'\nspring.kind = 'spring'\nmass = { kind = 'point-mass', damping_ns_per_m = 0, dt_s = 1e-4 }
        law = { kind = 'lqr', plant = 'mass' }\nmodel = { kind = 'forward-model', plant = 'mass' }";
    let x_m = |pair: &str| {
        let reach = format!(
            "r = {{ kind = 'reach', {pair}, task = {{ type = 'center-out', targets = 1, duration_s = 1.5 }} }}"
        );
        column(example::lab()?, &format!("{parts}\n{reach}"), ["r", "trajectories", "x_m"])
    };
    assert!((x_m("plant = 'hand', controller = 'law'")?[750] - 0.2).abs() < 0.001);
    // The spring is critically damped at ω = 6 per second, so x = 0.2 (1 − (1 + ωt) exp(−ωt)).
    for pair in
        ["plant = 'mass', controller = 'spring'", "plant = 'mass', controller = 'spring', forward_model = 'model'"]
    {
        assert!((x_m(pair)?[5000] - 0.2 * (1.0 - 4.0 * (-3.0f64).exp())).abs() < 1e-4);
    }
    Ok(())
}

/// Slides at the speed that it is told, and senses the distance that it has gone.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Slider {
    dt_s: f64,
}

impl Limb for Slider {
    const NAME: &str = "slider";
    const COMMANDS: &[&str] = &["unused_n", "speed_m_s"];
    const SENSES: &[&str] = &["unused_rad", "gone_m"];
    type State = f64;

    fn dt_s(&self) -> f64 {
        self.dt_s
    }

    fn at_rest(&self, [x, y]: [f64; 2]) -> Option<f64> {
        (y == 0.0).then_some(x)
    }

    fn step(&self, x_m: &mut f64, commands: &[f64], _: &Load) -> [f64; 2] {
        *x_m += commands[1] * self.dt_s;
        [0.0; 2]
    }

    fn hand(&self, x_m: &f64) -> Hand {
        Hand { position_m: [*x_m, 0.0], velocity_m_s: [0.0; 2] }
    }

    fn sense(&self, x_m: &f64, senses: &mut [f64]) {
        senses[1] = *x_m;
    }
}

/// Moves at 1 m/s while it sees the hand, and in the dark at a speed of the distance that it feels.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Groper {}

impl Controller for Groper {
    const NAME: &str = "groper";
    const COMMANDS: &[&str] = &["speed_m_s", "unused_n"];
    const SENSES: &[&str] = &["gone_m"];
    const CAN_LOSE_VISION: bool = true;
    type State = ();

    fn start(&self, _: u64) {}

    fn command(&self, _: &mut (), percept: &Percept, commands: &mut [f64]) {
        commands[0] = if percept.hand.position_m[0].is_nan() { percept.senses[0] } else { 1.0 };
    }
}

#[test]
fn signals_of_ones_own_are_joined_by_name() -> Result<(), Error> {
    let x_m = |dt_s: f64, controller: &str, targets: usize| {
        let stages = format!(
            "limb = {{ kind = 'slider', dt_s = {dt_s} }}\ncontrol.kind = '{controller}'
            [stages.r]\nkind = 'reach'\nplant = 'limb'\ncontroller = 'control'\nblocks = [{{ name = 'dark', blind_from_s = 0.5 }}]
            task = {{ type = 'center-out', targets = {targets}, duration_s = 1 }}"
        );
        column(
            example::lab()?.with_limb::<Slider>()?.with_controller::<Groper>()?,
            &stages,
            ["r", "trajectories", "x_m"],
        )
    };
    assert_eq!(x_m(0.25, "groper", 1)?, [0.0, 0.25, 0.5, 0.625, 0.78125]);
    let error = |result: Result<Vec<f64>, Error>| result.unwrap_err().to_string();
    assert!(error(x_m(0.25, "spring", 1)).contains("the controller gives no command `unused_n` and `speed_m_s`"));
    assert!(error(x_m(0.25, "groper", 4)).contains("in trial 2, the limb cannot reach"));
    assert!(error(x_m(0.0, "groper", 1)).contains("its `dt_s` is 0 s"));
    Ok(())
}

/// As a program for release 0.1 could: it claims built-in roles by writing their tables, and a name that was then free.
#[derive(Serialize, Deserialize, JsonSchema)]
struct Claimant<const IS_PLANT: bool> {}

impl<const IS_PLANT: bool> Kind for Claimant<IS_PLANT> {
    const NAME: &str = if IS_PLANT { "import-network" } else { "pull" };
    const ROLES: &[&str] = if IS_PLANT { &["plant", "reaches"] } else { &["controller"] };

    fn run(&self, _: &Inputs) -> Result<Vec<(&'static str, Table)>, Error> {
        let constants = [("mass_kg", 2.0), ("damping_ns_per_m", 0.0), ("curl_ns_per_m", 0.0), ("dt_s", 0.5)];
        let plant =
            constants.into_iter().try_fold(Table::new(), |table, (name, value)| table.with_numbers(name, [value]))?;
        let law = Table::new().with_numbers("coefficient", [-8.0, 0.0, 0.0, 0.0, 0.0, -8.0, 0.0, 0.0])?;
        Ok(vec![if IS_PLANT { ("plant", plant) } else { ("law", law) }])
    }
}

#[test]
fn a_kind_that_writes_a_built_in_kinds_tables_still_plays_its_role() -> Result<(), Error> {
    let stages = "limb.kind = 'import-network'\nlaw.kind = 'pull'
        r = { kind = 'reach', plant = 'limb', controller = 'law', task = { type = 'center-out', targets = 1, duration_s = 1 } }";
    let lab = Lab::new().with_kind::<Claimant<true>>()?.with_kind::<Claimant<false>>()?;
    assert_eq!(column(lab, stages, ["r", "trajectories", "x_m"])?, [0.0, 0.0, 0.2]);
    Ok(())
}
