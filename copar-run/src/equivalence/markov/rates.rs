//! Makes the rates of each state of a CTMC sum to zero, by a loop.
//!
//! The rate into a state's own block is then minus that into all others, and tells nothing more.

use copar_formats::builder::ChunkBuilder;
use copar_formats::question::Shape;
use copar_formats::value::{Rational, Value};
use foldhash::HashMap;

use crate::loading::setting::Setting;
use crate::signature::Tables;
use crate::{Error, signature};

pub fn balance_rates(setting: &mut Setting, shape: &Shape) -> Result<(), Error> {
    let functor = &setting.manifest.functor;
    let signature = signature::whole(functor, &setting.keys);
    let mut builder = ChunkBuilder::new(functor);
    let (rates, targets) = (shape.collection, shape.target);
    for piece in &mut setting.share.pieces {
        let chunk = &piece.chunk;
        let mut intern_all = |node| -> Vec<u64> {
            let values = chunk.dictionary(node).iter();
            values.map(|value| builder.intern(node, value)).collect()
        };
        let places = intern_all(rates);
        let outputs: Vec<_> = shape.outputs.iter().map(|&node| intern_all(node)).collect();
        for (&node, places) in shape.outputs.iter().zip(outputs) {
            let place = |cell: u64| places.get(cell as usize).copied().unwrap_or(cell);
            (builder.columns[node].cells).extend(chunk.cells(node).iter().map(place));
        }
        // Real models repeat a few rows of rates.
        let (mut loops, mut cells) = (HashMap::<Vec<u64>, u64>::default(), Vec::new());
        for row in 0..chunk.states() {
            let steps = chunk.elements(rates, row);
            cells.clear();
            cells.extend(chunk.cells(rates).range(steps.clone()));
            let balance = loops.get(&cells).copied().unwrap_or_else(|| {
                let values = steps
                    .clone()
                    .filter_map(|it| chunk.value(rates, it).as_rational());
                let sum = values.fold(Rational::ZERO, |sum, rate| sum - rate);
                let place = builder.intern(rates, &Value::Rational(sum));
                loops.insert(cells.clone(), place);
                place
            });
            let own = u64::from(piece.states.start - piece.base) + row as u64;
            let weights = cells.iter().map(|&cell| places[cell as usize]);
            builder.columns[rates]
                .cells
                .extend(weights.chain([balance]));
            (builder.columns[targets].cells).extend(chunk.cells(targets).range(steps).chain([own]));
            builder.close(rates, cells.len() + 1);
        }
        piece.chunk = builder
            .finish_in_memory()
            .map_err(|it| Error::Start(it.0))?;
        piece.tables = Tables::prepare(functor, &*signature, &piece.chunk);
        if piece.tables.is_unhashable {
            return Err(Error::UnluckySeed);
        }
    }
    Ok(())
}
