//! The measures of one reach (Penny 2020, section 2.9). One that is undefined is NaN.

use nalgebra::Vector3;

pub type Vector = Vector3<f64>;

/// Whether a line points somewhere in the plane of x and y. Within about 3° of the z axis, that is only noise.
pub fn has_direction(line: Vector) -> bool {
    (line.x != 0.0 || line.y != 0.0) && line.xy().norm() >= 0.05 * line.z.abs()
}

/// The hand from the go signal on. Planar reaches have z = 0.
pub struct Reach {
    pub start_m: Vector,
    pub target_m: Vector,
    pub times_s: Vec<f64>,
    pub positions_m: Vec<Vector>,
    pub velocities_m_s: Vec<Vector>,
    /// The `load_slope` of the outside force, if that is known.
    pub load_ns_per_m: Option<f64>,
}

/// The slope through zero of the clockwise force on the speed along a line, from pairs of velocity and force.
pub fn load_slope(line: Vector, samples: impl Iterator<Item = (Vector, Vector)>) -> Option<f64> {
    let along = line.xy().normalize();
    let [product, square] =
        samples.filter(|(_, load_n)| load_n.sum().is_finite()).fold([0.0; 2], |sums, (velocity, load_n)| {
            let speed_m_s = along.dot(&velocity.xy());
            [sums[0] - speed_m_s * along.perp(&load_n.xy()), sums[1] + speed_m_s * speed_m_s]
        });
    Some(product / square).filter(|slope| slope.is_finite())
}

#[derive(Debug)]
pub struct Measures {
    pub onset: usize,
    pub movement_time_s: f64,
    pub peak_speed_m_s: f64,
    pub initial_angle_deg: f64,
    pub overshoot: f64,
    pub path_ratio: f64,
    pub total_path_ratio: f64,
    pub target_path_ratio: f64,
    pub decel_excess_m: f64,
    pub end_error_m: f64,
    pub time_to_peak_s: f64,
    pub peak_deviation_m: f64,
    pub signed_deviation_m: f64,
    pub hand_angle_deg: f64,
    pub reaction_time_s: f64,
    pub finished: bool,
}

/// The samples at which a reach starts, is fastest and ends.
pub struct Landmarks {
    pub onset: usize,
    pub peak: usize,
    pub end: usize,
    pub finished: bool,
}

impl Reach {
    pub fn speeds_m_s(&self) -> Vec<f64> {
        self.velocities_m_s.iter().map(Vector::norm).collect()
    }

    /// Onset and end are where the speed crosses an eighth of its peak.
    pub fn landmarks(&self) -> Option<Landmarks> {
        let speeds = self.speeds_m_s();
        let peak = (0..speeds.len()).reduce(|best, i| if speeds[i] > speeds[best] { i } else { best })?;
        let threshold = speeds[peak] / 8.0;
        let end = (peak + 1..speeds.len()).find(|&i| speeds[i] < threshold);
        let onset = speeds.iter().position(|&speed| speed >= threshold)?;
        Some(Landmarks { onset, peak, end: end.unwrap_or(speeds.len() - 1), finished: end.is_some() })
    }

    /// Gives nothing for a reach with no samples.
    pub fn measures(&self) -> Option<Measures> {
        let Landmarks { onset, peak, end, finished } = self.landmarks()?;
        let (at, last) = (&self.positions_m, self.positions_m.len() - 1);
        let steps_m: Vec<f64> = at.windows(2).map(|pair| (pair[1] - pair[0]).norm()).collect();
        let length = |from: usize, to: usize| steps_m[from..to].iter().fold(0.0, |sum, step| sum + step);
        let line = self.target_m - self.start_m;
        let angle_deg = |heading: Vector| {
            let (cross, dot) = (line.xy().perp(&heading.xy()), line.xy().dot(&heading.xy()));
            if (cross == 0.0 && dot == 0.0) || !has_direction(line) || !has_direction(heading) {
                f64::NAN
            } else {
                libm::atan2(cross, dot).to_degrees() + 0.0
            }
        };
        let leftward = at.iter().map(|point| line.xy().perp(&(point - self.start_m).xy()));
        let widest = leftward.fold(0.0, |widest: f64, left| if left.abs() > widest.abs() { left } else { widest });
        let furthest = at.iter().map(|point| (point - self.start_m).dot(&line)).fold(f64::NEG_INFINITY, f64::max);
        Some(Measures {
            onset,
            movement_time_s: self.times_s[end] - self.times_s[onset],
            peak_speed_m_s: self.velocities_m_s[peak].norm(),
            initial_angle_deg: angle_deg(at[peak] - at[onset]),
            hand_angle_deg: angle_deg(at[peak] - self.start_m),
            signed_deviation_m: if has_direction(line) { widest / line.xy().norm() } else { f64::NAN },
            reaction_time_s: if self.velocities_m_s[peak] == Vector::zeros() { f64::NAN } else { self.times_s[onset] },
            overshoot: furthest / line.norm_squared(),
            path_ratio: length(onset, end) / (at[end] - at[onset]).norm(),
            total_path_ratio: length(0, last) / line.norm(),
            target_path_ratio: length(onset, end) / line.norm(),
            decel_excess_m: (length(peak, end) - (at[end] - at[peak]).norm()).max(0.0),
            end_error_m: (at[last] - self.target_m).norm(),
            time_to_peak_s: self.times_s[peak] - self.times_s[onset],
            peak_deviation_m: at
                .iter()
                .map(|point| (point - self.start_m).cross(&line).norm_squared())
                .fold(0.0, f64::max)
                .sqrt()
                / line.norm(),
            finished,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn reach(points: &[[f64; 2]], speeds: &[f64]) -> Reach {
        Reach {
            start_m: Vector::zeros(),
            target_m: Vector::new(6.0, 0.0, 0.0),
            times_s: (0..points.len()).map(|i| i as f64 / 2.0).collect(),
            positions_m: points.iter().map(|&[x, y]| Vector::new(x, y, 0.0)).collect(),
            velocities_m_s: speeds.iter().map(|&speed| Vector::new(0.0, speed, 0.0)).collect(),
            load_ns_per_m: None,
        }
    }

    #[test]
    fn a_path_of_right_triangles() {
        let points = [[0.0, 0.0], [0.0, 0.0], [3.0, 4.0], [6.0, 4.0], [6.0, 0.0], [9.0, 0.0], [8.0, 0.0]];
        let found = reach(&points, &[0.9, 1.0, 8.0, 1.0, 0.9, 2.0, 0.0]).measures().unwrap();
        assert_eq!((found.movement_time_s, found.peak_speed_m_s, found.finished), (1.5, 8.0, true));
        assert!((found.initial_angle_deg - 53.130_102_354_155_98).abs() < 1e-12);
        assert_eq!((found.overshoot, found.path_ratio, found.total_path_ratio), (1.5, 2.0, 16.0 / 6.0));
        assert_eq!((found.target_path_ratio, found.decel_excess_m, found.end_error_m), (2.0, 2.0, 2.0));
        assert_eq!((found.time_to_peak_s, found.peak_deviation_m), (0.5, 4.0));
        assert_eq!((found.signed_deviation_m, found.reaction_time_s), (4.0, 0.5));
        assert_eq!(found.hand_angle_deg, found.initial_angle_deg);
    }

    #[test]
    fn a_hand_that_never_moves_has_no_angle_and_never_finishes() {
        let found = reach(&[[0.0; 2]; 3], &[0.0; 3]).measures().unwrap();
        assert!(found.initial_angle_deg.is_nan() && found.path_ratio.is_nan() && !found.finished);
        assert_eq!(found.end_error_m, 6.0);
    }
}
