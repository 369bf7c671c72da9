//! The horizontal plane in which every hand moves: x is rightward and y forward.

pub type Pair = nalgebra::Vector2<f64>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Hand {
    pub position_m: Pair,
    pub velocity_m_s: Pair,
}

impl Hand {
    pub fn at_rest(position_m: Pair) -> Self {
        Self { position_m, velocity_m_s: Pair::zeros() }
    }

    /// x, y, vx and vy.
    pub fn values(self) -> [f64; 4] {
        [self.position_m.x, self.position_m.y, self.velocity_m_s.x, self.velocity_m_s.y]
    }
}

impl From<[f64; 4]> for Hand {
    fn from([x, y, vx, vy]: [f64; 4]) -> Self {
        Self { position_m: Pair::new(x, y), velocity_m_s: Pair::new(vx, vy) }
    }
}

/// Counter-clockwise.
pub fn rotation(angle_rad: f64) -> nalgebra::Matrix2<f64> {
    let (sin, cos) = libm::sincos(angle_rad);
    nalgebra::Matrix2::new(cos, -sin, sin, cos)
}
