//! The crate's public behaviour, against closed forms and second routes.

mod paper;
