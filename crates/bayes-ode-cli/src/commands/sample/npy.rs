//! NumPy's .npy format, version 1.0, for a matrix of doubles in row-major order.

use std::io::{self, Write};

const MAGIC: &[u8] = b"\x93NUMPY\x01\x00";
/// The format wants the data to begin at a multiple of this.
const ALIGNMENT: usize = 64;

pub fn write_header(out: &mut dyn Write, rows: usize, columns: usize) -> io::Result<()> {
    // The header names the byte order, so numbers can be written as they lie in memory.
    let order = if cfg!(target_endian = "big") {
        '>'
    } else {
        '<'
    };
    let header =
        format!("{{'descr': '{order}f8', 'fortran_order': False, 'shape': ({rows}, {columns}), }}");
    let before = MAGIC.len() + size_of::<u16>();
    let padded = (before + header.len() + 1).next_multiple_of(ALIGNMENT) - before - 1;
    out.write_all(MAGIC)?;
    out.write_all(&(padded as u16 + 1).to_le_bytes())?;
    writeln!(out, "{header:padded$}")
}

pub fn write_values(out: &mut dyn Write, values: &[f64]) -> io::Result<()> {
    out.write_all(bytemuck::cast_slice(values))
}
