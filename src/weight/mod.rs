//! Weight functions G, their level functions and the tables that bound them.

pub mod process;
pub mod spec;
