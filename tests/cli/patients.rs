//! The main job, at full size.

use crate::lab::{Lab, mean};

#[test]
fn the_main_job() {
    let lab = Lab::with("");
    ["experiments", "data"].iter().for_each(|folder| lab.copy_in(folder));
    lab.write(
        "e.toml",
        lab.read("experiments/patients.toml").replace("\"parts/", "\"experiments/parts/").replace("../data", "data"),
    );
    assert_eq!(lab.run("").with_status("cached"), "");
    assert_eq!(lab.run("").ran(), "");

    for network in ["controller", "forward_model", "kalman"] {
        let (bound, error) = (lab.numbers(network, "bound"), lab.numbers(network, "error_steps"));
        // The controller is left noisy on purpose, as the thesis's is in this comparison.
        let left = if network == "controller" { 1.0 } else { 0.5 };
        assert!(
            bound[bound.len() - 1] > bound[0] && error[error.len() - 1] < left * error[0],
            "{network}: {bound:?} {error:?}"
        );
    }
    let errors = lab.numbers("healthy_metrics", "end_error_m");
    assert!(mean(&errors) < 0.02, "{errors:?}");
    // Trials 1 and 17 go to the same target.
    assert_ne!(errors[0], errors[16]);
    let of = |stage: &str, column: &str| mean(&lab.numbers(&format!("{stage}_metrics"), column));
    assert!(of("feedforward", "end_error_m") > 2.0 * of("healthy", "end_error_m"));
    assert!(of("d1", "decel_excess_m") > 3.0 * of("healthy", "decel_excess_m"));
    assert!(lab.read("reports/patients/index.html").contains("<b>d1</b> matches cerebellar patients"));

    let rerun = lab.run("--set stages.d1_lesion.units.0.bits=[2]").ran();
    assert!(rerun.starts_with("d1_lesion d1 d1_metrics "), "{rerun}");
    assert!(
        !["controller", "forward_model", "kalman", "lqr_only", "feedforward", "healthy", "d2"]
            .iter()
            .any(|other| rerun.split(' ').any(|name| name == *other))
    );
}
