//! Multiplies a few rows by one layer's weights.

use ndarray::{ArrayViewD, Axis};

use crate::tracker::vector::vectorised;

/// The sums for this many rows and outputs fit in AVX2's registers.
const TILE_ROWS: usize = 5;
const TILE_OUTPUTS: usize = 16;

type Tile = [f32; TILE_OUTPUTS];

pub struct Dense {
    pub inputs: usize,
    pub outputs: usize,
    /// [tile of outputs][the bias, and then each input's weights]
    tiles: Vec<Vec<Tile>>,
}

impl Dense {
    /// The first axis of `weights` is the output, and the others are flattened into the input. `bias`
    /// may be empty.
    pub fn new(weights: ArrayViewD<f32>, bias: &[f32]) -> Self {
        let (outputs, inputs) = (weights.shape()[0], weights.shape()[1..].iter().product());
        let mut tiles = vec![vec![[0.0; TILE_OUTPUTS]; 1 + inputs]; outputs.div_ceil(TILE_OUTPUTS)];
        for (output, weights) in weights.axis_iter(Axis(0)).enumerate() {
            let values = std::iter::once(bias.get(output).unwrap_or(&0.0)).chain(&weights);
            for (tile, &value) in tiles[output / TILE_OUTPUTS].iter_mut().zip(values) {
                tile[output % TILE_OUTPUTS] = value;
            }
        }
        Self { inputs, outputs, tiles }
    }

    /// From [row][input] to [row][output].
    pub fn apply(&self, rows: &[f32]) -> Vec<f32> {
        let mut results = vec![0.0; rows.len() / self.inputs * self.outputs];
        let tiled = rows.chunks(TILE_ROWS * self.inputs);
        for (rows, results) in tiled.zip(results.chunks_mut(TILE_ROWS * self.outputs)) {
            // The last row stands in for any that are missing.
            let row = |index: usize| &rows[(index * self.inputs).min(rows.len() - self.inputs)..];
            for (first, tile) in (0..).step_by(TILE_OUTPUTS).zip(&self.tiles) {
                let sums = product(std::array::from_fn(row), tile[0], &tile[1..]);
                for (result, sums) in results.chunks_mut(self.outputs).zip(sums) {
                    match result[first..].first_chunk_mut() {
                        Some(whole) => *whole = sums,
                        None => result[first..].copy_from_slice(&sums[..self.outputs - first]),
                    }
                }
            }
        }
        results
    }
}

vectorised! {
    fn product(rows: [&[f32]; TILE_ROWS], bias: Tile, weights: &[Tile]) -> [Tile; TILE_ROWS] {
        let mut sums = [bias; TILE_ROWS];
        assert!(rows.iter().all(|row| row.len() >= weights.len()));
        for (input, weights) in weights.iter().enumerate() {
            for row in 0..TILE_ROWS {
                for output in 0..TILE_OUTPUTS {
                    sums[row][output] += rows[row][input] * weights[output];
                }
            }
        }
        sums
    }
}

#[cfg(test)]
mod tests {
    use ndarray::{Array1, Array2};

    #[test]
    fn it_is_a_matrix_product_at_sizes_that_do_not_fill_a_tile() {
        let filled = |shape| Array2::from_shape_fn(shape, |(a, b)| ((7 * a + 3 * b) % 11) as f32);
        let (rows, weights, bias) =
            (filled((7, 3)), filled((19, 3)), Array1::range(0.0, 19.0, 1.0));
        let dense = super::Dense::new(weights.view().into_dyn(), bias.as_slice().unwrap());
        let expected = rows.dot(&weights.t()) + &bias;
        assert_eq!(dense.apply(rows.as_slice().unwrap()), Vec::from_iter(expected));
    }
}
