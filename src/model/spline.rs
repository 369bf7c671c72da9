//! A smooth curve through points, which it passes at even intervals (Catmull and Rom's cubic).

use super::plane::Pair;

#[derive(Clone)]
pub struct Spline {
    pub points: Vec<Pair>,
    /// A closed curve goes on from its last point to its first. An open one starts and ends at rest.
    pub is_closed: bool,
}

impl Spline {
    /// The point that lies a share of the way along.
    pub fn at(&self, share: f64) -> Pair {
        let count = self.points.len() as i64;
        let place = if self.is_closed { share * count as f64 } else { share.clamp(0.0, 1.0) * (count - 1) as f64 };
        let point = |offset: i64| {
            let index = place.floor() as i64 + offset;
            // Mirroring the ends gives them no slope.
            let index = if self.is_closed {
                index.rem_euclid(count)
            } else {
                (count - 1 - (count - 1 - index.abs()).abs()).max(0)
            };
            self.points[index as usize]
        };
        let ([a, b, c, d], s) = ([-1, 0, 1, 2].map(point), place - place.floor());
        b + ((c - a) + ((a * 2.0 - b * 5.0 + c * 4.0 - d) + ((b - c) * 3.0 + d - a) * s) * s) * s / 2.0
    }

    pub fn sampled(&self, intervals: usize) -> impl Iterator<Item = Pair> {
        (0..=intervals).map(move |i| self.at(i as f64 / intervals as f64))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_passes_its_points_rests_at_open_ends_and_rounds_a_circle() {
        let open =
            Spline { points: vec![Pair::new(0.0, 0.0), Pair::new(1.0, 2.0), Pair::new(3.0, 1.0)], is_closed: false };
        assert_eq!(open.sampled(2).collect::<Vec<_>>(), open.points);
        assert!(open.at(1e-6).norm() < 1e-10 && (open.at(1.0 - 1e-6) - open.at(7.0)).norm() < 1e-10);
        let on_circle = |i: i32| {
            Pair::new(
                (f64::from(i) * std::f64::consts::FRAC_PI_8).cos(),
                (f64::from(i) * std::f64::consts::FRAC_PI_8).sin(),
            )
        };
        let circle = Spline { points: (0..16).map(on_circle).collect(), is_closed: true };
        assert!((-50..50).all(|i| (circle.at(f64::from(i) / 37.0).norm() - 1.0).abs() < 1e-3));
    }
}
