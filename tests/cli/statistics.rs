//! Gains and tests against values from SciPy 1.17. `peers` repeats this with SciPy itself.

use crate::lab::{Lab, assert_close};

const DATA: &str = "id,a,b\n1,5.1,4.1\n2,4.9,5.0\n3,6.2,4.4\n4,5.7,5.9\n5,6.0,3.8\n6,5.5,4.9\n7,5.9,5.2\n8,6.4,4.0\n";

fn result(keys: &str, columns: &[&str]) -> Vec<f64> {
    let lab = Lab::with_data(
        DATA,
        &format!("reversed = {{ kind = 'filter', source = 'data', sort = ['-id'] }}\ntest = {{ {keys} }}"),
    );
    lab.run("");
    columns.iter().map(|column| lab.numbers("test", column)[0]).collect()
}

#[test]
fn t_tests_match_scipy() {
    let test = |keys: &str, columns: &[&str]| {
        result(&format!("kind = 't-test', a = {{ stage = 'data', column = 'a' }}, {keys}"), columns)
    };
    for (keys, expected) in [
        (
            "b = { stage = 'data', column = 'b', where = 'id > 2' }",
            [2.7247211355588403, 8.186364838363511, 0.025511440013886166, 0.15897798800072083, 1.8660220119992794],
        ),
        (
            "b = { stage = 'data', column = 'b', where = 'id > 2' }, variance = 'pooled'",
            [2.896091193216253, 12.0, 0.013423413442272599, 0.2507670838523759, 1.7742329161476245],
        ),
        (
            "b = { stage = 'data', column = 'b' }, paired = true",
            [2.9869659050479758, 7.0, 0.020313428185745996, 0.21877006865850246, 1.8812299313414975],
        ),
        (
            "b = { stage = 'reversed', column = 'b' }, paired = ['id']",
            [2.9869659050479758, 7.0, 0.020313428185745996, 0.21877006865850246, 1.8812299313414975],
        ),
        ("b = { mean = 5.5 }", [1.151008213835577, 7.0, 0.28752346209275814, -0.2240587034248982, 0.6490587034248989]),
        (
            "b = { mean = 5.5, sd = 2 }",
            [1.151008213835577, 7.0, 0.28752346209275814, -0.2240587034248982, 0.6490587034248989],
        ),
        (
            "b = { mean = 5.2, sd = 0.9, n = 12 }",
            [1.6079756172235906, 17.78691259151089, 0.12544580209382797, -0.1576892015023229, 1.1826892015023232],
        ),
    ] {
        assert_close(&test(keys, &["t", "df", "p", "ci_low", "ci_high"]), &expected, 1e-9);
    }
    assert_close(
        &test("b = { mean = 5.5, sd = 2 }, margin_sd = 0.3", &["p_equivalence"]),
        &[0.03699578450750582],
        1e-9,
    );
    assert_close(&test("b = { stage = 'data', column = 'b' }", &["hedges_g"]), &[1.5885451947612539], 1e-9);
}

#[test]
fn ks_tests_match_scipy() {
    let test = |shape: &str, columns: &[&str]| {
        let reference = format!("reference = {{ distribution = '{shape}', mean = 5, sd = 1.5 }}");
        result(
            &format!(
                "kind = 'ks-resample', sample = {{ stage = 'data', column = 'a' }}, iterations = 20000, {reference}"
            ),
            columns,
        )
    };
    for (shape, expected) in [
        ("normal", [0.47342353569963497, 0.036248818507682135]),
        ("half-normal", [0.5513677298450227, 0.008196905061762181]),
        ("log-normal", [0.5310702995134473, 0.012427789880058054]),
        ("gamma", [0.5132651290933735, 0.017607763278958664]),
    ] {
        assert_close(&test(shape, &["d", "p"]), &expected, 1e-8);
    }
    // From 20,000 runs of ks_2samp; the tolerance is four standard errors of the difference.
    assert_close(&test("normal", &["not_rejected_fraction"]), &[0.8759], 0.013);
}

#[test]
fn gains_match_scipy() {
    let lab = Lab::with(
        "[experiment]\nname = 'e'\n[stages]\n\
         limb = { kind = 'point-mass', mass_kg = 1.5, damping_ns_per_m = 0.3, curl_ns_per_m = 4 }\n\
         law = { kind = 'lqr', plant = 'limb', q = [80, 120, 0, 2], r = [0.2, 0.05] }\n\
         filter = { kind = 'kalman-filter', plant = 'limb', process_sd_m = 0.001, process_sd_m_s = 0.02, observation_sd_m = 0.01, observation_sd_m_s = 0.03 }",
    );
    lab.run("");
    for (stage, column, expected) in [
        ("law", "x", vec![18.31850432842921, 16.053958909791916]),
        ("law", "vy", vec![0.27974121440477084, 13.240371621179925]),
        (
            "filter",
            "x",
            vec![0.09603956674697602, 1.5633676746138569e-16, 0.019110801087239216, -0.0004808234310319117],
        ),
        (
            "filter",
            "vy",
            vec![-5.342482567021243e-05, 0.0021234223430261663, 9.938320738494715e-17, 0.48012111421559495],
        ),
    ] {
        assert_close(&lab.numbers(stage, column), &expected, 1e-9);
    }
}

#[test]
fn a_test_without_spread_or_without_values_says_so() {
    let lab = Lab::with_data(
        "x\n1\n1\nNA\n",
        "test = { kind = 't-test', a = { stage = 'data', column = 'x' }, b = { mean = 0 } }",
    );
    lab.run("").says("no spread").says("left out 1 missing value");
    assert!(lab.numbers("test", "p")[0].is_nan() && lab.csv("test").contains("untestable"));
    lab.write("data.csv", "x\n1\n");
    lab.call("run e.toml").exits(1).says("needs at least 2 values");
}

#[test]
fn a_paired_test_reports_its_complete_pairs_and_finds_nothing_in_rounding() {
    let test = |a: &str, b: &str| {
        format!(
            "{{ kind = 't-test', paired = true, a = {{ stage = 'data', column = '{a}' }}, b = {{ stage = 'data', column = '{b}' }} }}"
        )
    };
    let stages = format!(
        "pairs = {}\nshifted = {}\nrounded = {}",
        test("pre", "post"),
        test("pre + 0.7", "pre"),
        test("pre / 3 * 0.3 * 10", "pre")
    );
    let lab = Lab::with_data("pre,post\n1.1,2\n2.3,3\n,50\n4.1,7\n90.7,\n", &stages);
    lab.run("").says("no spread beyond rounding");
    let of_pairs = ["mean_a", "n_a", "mean_b", "n_b", "mean_difference"].map(|column| lab.numbers("pairs", column)[0]);
    crate::lab::assert_close(&of_pairs, &[2.5, 3.0, 4.0, 3.0, -1.5], 1e-12);
    assert!(["shifted", "rounded"].iter().all(|stage| lab.csv(stage).contains("untestable")));
}

#[test]
fn a_small_difference_is_shown_as_significant_and_as_equivalent() {
    let values: String = (0..200).map(|i| format!("{}\n", 10.5 + f64::from(i % 5 - 2))).collect();
    let lab = Lab::with_data(
        &format!("x\n{values}"),
        "t = { kind = 't-test', a = { stage = 'data', column = 'x' }, b = { mean = 10 }, margin = 2 }",
    );
    lab.run("");
    assert!(lab.csv("t").contains(",equivalent,") && lab.csv("t").trim_end().ends_with(",higher"));
    assert!(lab.read("reports/e/index.html").contains("is higher by 0.5 (p &lt; 0.001), yet equivalent to within 2"));
}

#[test]
fn a_half_normal_from_zero_has_the_published_sd_as_its_scale() {
    // scipy.stats.kstest([1, 2, 3], scipy.stats.halfnorm(scale=2).cdf).statistic
    let lab = Lab::with_data(
        "x\n1\n2\n3\n",
        "k = { kind = 'ks-resample', sample = { stage = 'data', column = 'x' }, reference = { distribution = 'half-normal-from-zero', mean = 9, sd = 2 } }",
    );
    lab.run("");
    assert!((lab.numbers("k", "d")[0] - 0.3829249225480262).abs() < 1e-12);
}

#[test]
fn no_digit_depends_on_the_processors_features() {
    let lab = Lab::with_data(
        "z\n0.29870869952818024\n0.7100709001286262\n-0.533627780589765\n",
        "k = { kind = 'ks-resample', sample = { stage = 'data', column = 'z + 3' }, reference = { mean = 3, sd = 1, distribution = 'gamma' } }\n\
         t = { kind = 't-test', a = { stage = 'data', column = 'z' }, b = { mean = 3 }, margin = 1 }",
    );
    lab.run("");
    let mut plain = lab.command("run e.toml --cache plain/cache --out plain/out");
    crate::lab::Finished::of(plain.env("GLIBC_TUNABLES", "glibc.cpu.hwcaps=-FMA,-AVX2,-FMA4,-AVX")).exits(0);
    crate::lab::assert_same_files(&lab.files("reports"), &lab.files("plain/out"));
}

#[test]
fn with_several_seeds_the_opening_grid_answers_from_all_of_them() {
    let compared = "[stages.beside]\nkind = 'compare'\nsample = { stage = 'measured', column = 'overshoot', label = 'noisy' }\npublished = { mean = 5, label = 'giants' }";
    let lab = Lab::with(&format!("{}{compared}", crate::lab::BASIC.replace("seed = 1", "seeds = [1, 2, 3]")));
    lab.edit("controller = \"law\"", "controller = 'law'\nmotor_sd_n = 1");
    lab.run("");
    let page = lab.read("reports/e/index.html");
    assert!(
        page.contains("✓ in 0 of 3 seeds")
            && page.contains("Matched by no model: giants.")
            && !page.contains("the first of")
    );
}
