//! The output folder: tables, figures, pages, and the files that hand results over.

pub mod export;
pub mod folder;
pub mod handover;
pub mod index;
