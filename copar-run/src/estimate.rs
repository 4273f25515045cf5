//! How much memory a rank will need.

use copar_formats::encoding::Encoding;

/// The peak resident memory of the largest of `workers` MPI ranks, in bytes.
pub fn estimate_memory(model: &Encoding, workers: usize) -> copar_formats::Result<u64> {
    let columns: u64 = model.chunks().iter().map(|chunk| chunk.length()).sum();
    Ok((20 << 20) + (columns + 70 * model.states()) / workers.max(1) as u64)
}
