//! The classical fourth-order method, for a place and its rate.

use crate::model::plane::Pair;

pub fn runge_kutta(state: [Pair; 2], dt_s: f64, acceleration: impl Fn(Pair, Pair) -> Pair) -> [Pair; 2] {
    let slope = |[place, rate]: [Pair; 2]| [rate, acceleration(place, rate)];
    let ahead = |along: [Pair; 2], share: f64| slope([0, 1].map(|i| state[i] + along[i] * share * dt_s));
    let first = slope(state);
    let second = ahead(first, 0.5);
    let third = ahead(second, 0.5);
    let fourth = ahead(third, 1.0);
    [0, 1].map(|i| state[i] + (first[i] + (second[i] + third[i]) * 2.0 + fourth[i]) * dt_s / 6.0)
}
