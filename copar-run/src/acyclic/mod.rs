//! Signs each state that no cycle reaches just once.
//!
//! [`peeling`] takes such states off the model in *layers*, each before its successors. Rounds
//! refine what is left, the *core*, which no edge leaves. Then [`settling`] goes through the layers
//! backwards. A state's successors have their final blocks by then, so its signature is final too:
//! it joins the block that has that signature, or starts one. A [`crew`] runs both.

mod crew;
mod layers;
mod peeling;
mod settling;

pub use layers::peel;
pub use settling::settle;
