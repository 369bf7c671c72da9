//! Special functions on `libm` alone. statrs calls the system's library, whose last digit depends on the processor.
//!
//! The series and the continued fractions are those of the NIST Digital Library, sections 8.7, 8.9 and 8.17.

const MOST_TERMS: usize = 1_000_000;

pub fn ln_binomial(n: u64, k: u64) -> f64 {
    let ln_factorial = |count: u64| libm::lgamma(count as f64 + 1.0);
    n.checked_sub(k).map_or(f64::NEG_INFINITY, |rest| ln_factorial(n) - ln_factorial(k) - ln_factorial(rest))
}

pub fn ln_beta(a: f64, b: f64) -> f64 {
    libm::lgamma(a) + libm::lgamma(b) - libm::lgamma(a + b)
}

/// The regularised lower incomplete gamma function, for `x` above 0.
pub fn gamma_share(shape: f64, x: f64) -> f64 {
    if x == f64::INFINITY {
        return 1.0;
    }
    let front = libm::exp(shape * libm::log(x) - x - libm::lgamma(shape));
    if x >= shape + 1.0 {
        return 1.0 - front / fraction(x + 1.0 - shape, |n| [n * (shape - n), x + 2.0 * n + 1.0 - shape]);
    }
    let (mut term, mut sum) = (1.0 / shape, 1.0 / shape);
    for n in 1..MOST_TERMS {
        term *= x / (shape + n as f64);
        sum += term;
        if term.is_nan() || term < f64::EPSILON * sum {
            break;
        }
    }
    front * sum
}

/// The regularised incomplete beta function. `rest` is 1 − x, which the caller can give without rounding it away.
pub fn beta_share(a: f64, b: f64, x: f64, rest: f64) -> f64 {
    let converging = |a: f64, b: f64, x: f64, rest: f64| {
        let term = |n: f64| {
            let m = (n / 2.0).floor();
            let top = if n % 2.0 == 0.0 { m * (b - m) } else { -(a + m) * (a + b + m) };
            [top * x / ((a + n - 1.0) * (a + n)), 1.0]
        };
        libm::exp(a * libm::log(x) + b * libm::log(rest) - ln_beta(a, b)) / a / fraction(1.0, term)
    };
    if x < (a + 1.0) / (a + b + 2.0) { converging(a, b, x, rest) } else { 1.0 - converging(b, a, rest, x) }
}

/// b₀ + a₁/(b₁ + a₂/(b₂ + …)), by Lentz's method. `term` gives aₙ and bₙ.
fn fraction(first: f64, term: impl Fn(f64) -> [f64; 2]) -> f64 {
    let nonzero = |value: f64| if value == 0.0 { 1e-300 } else { value };
    let (mut value, mut above, mut below) = (first, first, 0.0);
    for [a, b] in (1..MOST_TERMS).map(|n| term(n as f64)) {
        (above, below) = (nonzero(b + a / above), 1.0 / nonzero(b + a * below));
        value *= above * below;
        if value.is_nan() || (above * below - 1.0).abs() <= f64::EPSILON {
            break;
        }
    }
    value
}

#[cfg(test)]
mod tests {
    use super::*;
    use statrs::function::{beta, factorial, gamma};

    #[test]
    fn each_function_agrees_with_statrs() {
        let is_near = |ours: f64, theirs: f64| (ours - theirs).abs() <= 1e-10 * theirs.abs() + 1e-300;
        for a in [0.01, 0.5, 1.0, 2.5, 40.0, 300.0] {
            for x in [1e-6, 0.02, 0.3, 0.5, 0.9, 0.999] {
                assert!(is_near(beta_share(a, 0.5, x, 1.0 - x), beta::beta_reg(a, 0.5, x)), "{a} {x}");
                assert!(
                    is_near(gamma_share(a, 3.0 * (a + 1.0) * x), gamma::gamma_lr(a, 3.0 * (a + 1.0) * x)),
                    "{a} {x}"
                );
            }
        }
        assert!(is_near(ln_binomial(1000, 300), factorial::ln_binomial(1000, 300)) && ln_binomial(5, 5) == 0.0);
    }
}
