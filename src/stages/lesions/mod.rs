//! Lesions, and finding one from its effects.

pub mod atlas;
pub mod infer_lesion;
pub mod lesion;
pub mod lesion_atlas;
pub mod lesion_screen;
pub mod neurons;
pub mod planted_lesions;
pub mod signatures;
pub mod survey;
pub mod tables;
