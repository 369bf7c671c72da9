//! The named numbers that pass between a limb and a controller. Each name ends in its unit.

use crate::words::quoted_list;

/// The senses that every limb gives first. They are seen, so a rotation turns them.
pub const HAND_SENSES: [&str; 4] = ["x_m", "y_m", "vx_m_s", "vy_m_s"];
pub const HAND_FORCES: [&str; 2] = ["fx_n", "fy_n"];

#[derive(Clone, Debug, PartialEq)]
pub struct Signals {
    pub senses: Vec<String>,
    pub commands: Vec<String>,
}

/// Where each of a controller's signals lies among a limb's.
#[derive(Clone)]
pub struct Wires {
    pub senses: Vec<usize>,
    pub commands: Vec<usize>,
}

impl Signals {
    /// The hand's senses and then `further_senses`.
    pub fn new(further_senses: &[&str], commands: &[&str]) -> Self {
        let owned = |name: &&str| (*name).to_owned();
        Self {
            senses: HAND_SENSES.iter().chain(further_senses).map(owned).collect(),
            commands: commands.iter().map(owned).collect(),
        }
    }

    pub fn of_hand() -> Self {
        Self::new(&[], &HAND_FORCES)
    }

    /// The hand, then each joint's angle, then each joint's rate; and a torque for each joint.
    pub fn of_joints(joints: usize) -> Self {
        let each = |name: &'static str, unit: &'static str| (1..=joints).map(move |i| format!("{name}{i}_{unit}"));
        let senses =
            HAND_SENSES.map(str::to_owned).into_iter().chain(each("angle", "rad")).chain(each("rate", "rad_s"));
        Self { senses: senses.collect(), commands: each("torque", "nm").collect() }
    }

    /// A controller may leave senses unread, but must give just the commands that the limb takes.
    /// The error says what is missing.
    pub fn wires_to(&self, limb: &Self) -> Result<Wires, String> {
        let lacks = [
            ("the limb has no sense", &self.senses, &limb.senses),
            ("the limb takes no command", &self.commands, &limb.commands),
            ("the controller gives no command", &limb.commands, &self.commands),
        ];
        let said = |(words, wanted, had): (&str, &Vec<String>, &Vec<String>)| {
            let missing: Vec<&String> = wanted.iter().filter(|name| !had.contains(name)).collect();
            (!missing.is_empty()).then(|| format!("{words} {}", quoted_list(&missing)))
        };
        let faults: Vec<String> = lacks.into_iter().filter_map(said).collect();
        if !faults.is_empty() {
            return Err(faults.join("; "));
        }
        let places = |wanted: &[String], among: &[String]| {
            wanted.iter().filter_map(|name| among.iter().position(|other| other == name)).collect()
        };
        Ok(Wires { senses: places(&self.senses, &limb.senses), commands: places(&self.commands, &limb.commands) })
    }

    pub fn sees_hand(&self) -> bool {
        self.senses.iter().any(|sense| HAND_SENSES.contains(&sense.as_str()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn signals_are_joined_by_name_in_any_order_and_a_lack_is_named() {
        let owned = |names: &[&str]| names.iter().map(|&name| name.to_owned()).collect();
        let controller =
            Signals { senses: owned(&["rate2_rad_s", "x_m"]), commands: owned(&["torque2_nm", "torque1_nm"]) };
        let wires = controller.wires_to(&Signals::of_joints(2)).unwrap();
        assert_eq!((wires.senses, wires.commands), (vec![7, 0], vec![1, 0]));
        let lack = |limb| controller.wires_to(&limb).err().unwrap();
        assert_eq!(lack(Signals::of_joints(3)), "the controller gives no command `torque3_nm`");
        assert!(lack(Signals::of_hand()).starts_with("the limb has no sense `rate2_rad_s`; the limb takes no command"));
    }
}
