//! The limb as a damped point mass in a plane (Penny 2020, eq. 1 and section 2.5).

use nalgebra::DMatrix;

/// x (m), y (m), vx (m/s), vy (m/s).
pub type State = [f64; 4];

pub const STATE_NAMES: [&str; 4] = ["x", "y", "vx", "vy"];
pub const FORCE_NAMES: [&str; 2] = ["fx", "fy"];

#[derive(Clone, Copy, Debug)]
pub struct PointMass {
    pub mass_kg: f64,
    pub damping_ns_per_m: f64,
    /// A field at right angles to the velocity; positive pushes clockwise.
    pub curl_ns_per_m: f64,
    pub dt_s: f64,
}

impl PointMass {
    /// One explicit Euler step: the position moves with the old velocity.
    pub fn step(&self, [x, y, vx, vy]: State, [fx, fy]: [f64; 2]) -> State {
        let (b, c, dt) = (self.damping_ns_per_m, self.curl_ns_per_m, self.dt_s);
        [
            x + vx * dt,
            y + vy * dt,
            vx + (fx - b * vx + c * vy) * dt / self.mass_kg,
            vy + (fy - b * vy - c * vx) * dt / self.mass_kg,
        ]
    }

    /// A and B of dX/dt = A X + B U.
    pub fn continuous(&self) -> (DMatrix<f64>, DMatrix<f64>) {
        let m = self.mass_kg;
        let (b, c) = (self.damping_ns_per_m / m, self.curl_ns_per_m / m);
        let a = [[0.0, 0.0, 1.0, 0.0], [0.0, 0.0, 0.0, 1.0], [0.0, 0.0, -b, c], [0.0, 0.0, -c, -b]];
        let drive = |row: usize, axis: usize| if row == axis + 2 { 1.0 / m } else { 0.0 };
        (DMatrix::from_row_slice(4, 4, a.as_flattened()), DMatrix::from_fn(4, 2, drive))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const LIMB: PointMass = PointMass { mass_kg: 2.0, damping_ns_per_m: 0.5, curl_ns_per_m: 3.0, dt_s: 0.1 };

    #[test]
    fn a_step_matches_the_arithmetic() {
        let next = LIMB.step([1.0, 2.0, 3.0, -4.0], [5.0, 6.0]);
        assert!(
            next.into_iter().zip([1.3, 1.6, 2.575, -4.05]).all(|(found, expected)| (found - expected).abs() < 1e-12)
        );
    }

    #[test]
    fn a_positive_curl_turns_a_rightward_hand_clockwise() {
        assert!(LIMB.step([0.0, 0.0, 1.0, 0.0], [0.0; 2])[3] < 0.0);
    }
}
