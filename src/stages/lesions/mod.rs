//! Lesions, and finding one from its effects.

pub mod atlas;
pub mod bench;
pub mod controls;
pub mod infer_lesion;
pub mod layout;
pub mod lesion;
pub mod lesion_atlas;
pub mod lesion_screen;
pub mod neurons;
pub mod planted_lesions;
pub mod signatures;
pub mod survey;
pub mod tables;

use crate::engine::registry::Registered;

pub fn kinds() -> Vec<Registered> {
    vec![
        Registered::of::<lesion::LesionKeys>(),
        Registered::of::<lesion_atlas::LesionAtlas>().telling(lesion_atlas::foresee),
        Registered::of::<lesion_screen::LesionScreen>(),
        Registered::of::<planted_lesions::PlantedLesions>(),
        Registered::of::<infer_lesion::InferLesion>(),
    ]
}
