//! The growing end of the atlas, where the range of r is still being found.

use super::{Failure, Next, Round, Survey};
use crate::ending::{Cause, Ending};
use crate::exact::atlas::PieceId;
use crate::exact::ending;
use crate::exact::nodal::LAST;
use crate::exact::path::End;
use crate::exact::piece::{FEWEST, Piece};
use crate::exact::reduction::Heading;
use crate::exact::surveyor::{BEFORE_SPLIT, Obstacle};
use crate::exact::trace::Course;

/// How far past the mean curve's end a piece reaches, as a share of its length.
const MARGIN: f64 = 0.02;
/// The share of the remaining distance in x that a new line first tries for. A round number
/// would often land exactly on a zero or a pole of f.
const FIRST_STRIDE: f64 = 0.493;
/// How much a piece may grow at once, while it has few values and afterwards.
const YOUNG_GROWTH: f64 = 4.0;
const GROWTH: f64 = 1.3;
/// A piece shorter than this share of its line may stay unresolved if the band does not mind.
pub(super) const SHORT_PIECE: f64 = 0.06;
/// A line along which x has moved less than this share of r is stalling.
const STALLING: f64 = 0.1;
/// After a stalling line, the next is at most this many times as long, at the speed where they meet.
const LONGEST_LEAP: f64 = 30.0;
/// After this many new lines have stopped at nearly the same x, another would too.
const MOST_REPEATS: usize = 2;
/// After this many lines, their pace shows whether the interval can be covered.
const MANY_LINES: usize = 1000;
/// The share of the way to a fold of the chart that a line is followed.
const BEFORE_A_FOLD: f64 = 0.75;

#[derive(Clone, Debug, Default)]
pub(super) struct Frontier {
    /// The last line goes no further; the next step is a new one.
    closed: bool,
    /// The last line was closed because x hardly moved along it any more.
    stalling: bool,
    /// The last line was closed by a singularity, which no other line will pass.
    blocked: bool,
    /// The x at which the curve last stopped for no reason that the solution showed.
    last_stop: Option<f64>,
    /// How many times in a row it has stopped at nearly that x.
    repeats: usize,
    /// The r that earlier solutions needed on a panel, which is not given up again.
    needed: Option<(usize, f64)>,
}

impl Survey<'_> {
    /// Turns to another initial point or end, keeping what is known of the integrands. Returns
    /// false if the atlas is of no use for it.
    pub(crate) fn turn_to(&mut self, course: Course) -> bool {
        let Some(first) = self.surveyor.atlas.panels.first() else {
            return false;
        };
        let Some((r, _)) = self.reduction.locate(&first.line, &course.start) else {
            return false;
        };
        let (lower, end) = (first.profiles[0][0].lower, first.end());
        if course.forward() != self.course.forward() || r >= end || r < lower - 2.0 * (end - lower)
        {
            return false;
        }
        if r < lower - first.line.resolution(r) && !self.surveyor.prepend(r - MARGIN * (end - r)) {
            return false;
        }
        let last = self.surveyor.atlas.panels.len() - 1;
        let needed = Some((last, self.surveyor.atlas.panels[last].end()));
        (self.course, self.frontier) = (
            course,
            Frontier {
                needed,
                ..Frontier::default()
            },
        );
        self.patience.set(self.reduction.patience());
        self.surveyor.touch(0);
        true
    }

    fn last_piece(&self) -> (PieceId, &Piece) {
        let panel = self.surveyor.atlas.panels.len() - 1;
        let id = self.surveyor.atlas.pieces_at(panel, f64::INFINITY)[0];
        (id, self.surveyor.atlas.piece(id))
    }

    /// The distance in x to try for with a new line, when `ahead` is left.
    pub(super) fn first_stride(&self, ahead: f64) -> f64 {
        if self.reduction.keeps_x() {
            ahead
        } else {
            FIRST_STRIDE * ahead
        }
    }

    /// How far the mean may be extrapolated to see where the curve ends.
    pub(super) fn reach(&self) -> f64 {
        let (id, piece) = self.last_piece();
        if self.frontier.closed || self.reduction.keeps_x() {
            return self.surveyor.atlas.panels[id.panel].end();
        }
        let seen = piece.furthest();
        let growth = if piece.values() < FEWEST {
            YOUNG_GROWTH
        } else {
            GROWTH
        };
        let reach = piece.lower + growth * (seen - piece.lower);
        reach.min(seen + 0.5 * (piece.wall - seen)).max(piece.upper)
    }

    /// Fits the last piece to where the curve ends, and gives young pieces more values. Returns
    /// whether the posterior changed.
    pub(super) fn follow_the_end(&mut self) -> bool {
        let mut changed = false;
        for id in self.surveyor.atlas.pieces_at(self.path.panel, self.path.r) {
            let piece = self.surveyor.atlas.piece(id);
            // A line that was closed on a first, poor guess may turn out far too long.
            let is_too_long =
                self.path.end == End::Reached && self.path.r - piece.lower < 0.2 * piece.length();
            if is_too_long
                && self.surveyor.atlas.is_last(id)
                && !self.frontier.blocked
                && self.surveyor.left() >= 2 * FEWEST
            {
                self.frontier.closed = false;
            }
            let fixed = self.reduction.keeps_x() || self.frontier.closed;
            if !fixed && self.surveyor.atlas.is_last(id) && self.surveyor.left() > 0 {
                self.trim(id);
            }
            let piece = self.surveyor.atlas.piece(id);
            let far = piece.length() > GROWTH * (piece.furthest() - piece.lower);
            changed |= if far && !fixed {
                self.surveyor.add_at_end(id)
            } else if piece.values() < FEWEST {
                let count = if fixed || piece.values() > 2 {
                    FEWEST - piece.values()
                } else {
                    1
                };
                self.surveyor.add(id, count)
            } else {
                piece.is_stale() && self.surveyor.add(id, 1)
            };
        }
        changed
    }

    fn trim(&mut self, id: PieceId) {
        let (r, reach) = (self.path.r, self.reach());
        let shortest = 1e7 * self.surveyor.atlas.panels[id.panel].line.resolution(r);
        let needed = self
            .frontier
            .needed
            .filter(|(panel, _)| *panel == id.panel)
            .map_or(f64::MIN, |(_, r)| r);
        let piece = self.surveyor.atlas.piece_mut(id);
        let length = ((1.0 + MARGIN) * (r - piece.lower))
            .max(shortest.min(piece.length()))
            .max(1e-4 * piece.length());
        // A polynomial is known just as well from values further out.
        if piece.remainder() > 0.0 || length > piece.length() || length < 0.1 * piece.length() {
            piece.upper = (piece.lower + length).min(reach).max(needed);
        }
    }

    /// Makes sure that f has been seen at or past the curve's end: no kink may hide in a stretch
    /// that is only extrapolated. Returns whether that took an evaluation.
    pub(super) fn close_in(&mut self, id: PieceId) -> bool {
        let piece = self.surveyor.atlas.piece(id);
        let holds_end = id.panel == self.path.panel && self.surveyor.atlas.is_last(id);
        holds_end && piece.furthest() < self.path.r.min(piece.upper) && self.surveyor.add_at_end(id)
    }

    /// The curve ran off the end of the atlas.
    pub(super) fn extend(&mut self) -> Round {
        let (id, piece) = self.last_piece();
        let panel = &self.surveyor.atlas.panels[id.panel];
        if self.reach() > panel.end() {
            let (reach, seen) = (self.reach(), piece.furthest());
            if piece.values() < FEWEST && !self.is_escaping() {
                self.surveyor.atlas.piece_mut(id).upper = reach;
                if self.surveyor.add_at_end(id) {
                    return Ok(Next::Again);
                }
            }
            let piece = self.surveyor.atlas.piece_mut(id);
            piece.upper = if seen > piece.lower {
                seen
            } else {
                piece.upper
            };
            (self.frontier.closed, self.frontier.stalling) = (true, self.is_escaping());
            return Ok(Next::Again);
        }

        // The next line starts where this one puts the solution, so that should be roughly right.
        let mut changed = false;
        for id in self.surveyor.atlas.pieces_at(id.panel, self.path.r) {
            let piece = self.surveyor.atlas.piece(id);
            changed |= if !piece.has_value_at_end() {
                self.surveyor.add_at_end(id)
            } else {
                piece.values() < FEWEST && self.surveyor.add(id, FEWEST - piece.values())
            };
        }
        let can_spare = self.surveyor.left() > 2 * BEFORE_SPLIT;
        if changed || (can_spare && self.smooth_out(id.panel, f64::INFINITY, SHORT_PIECE)) {
            return Ok(Next::Again);
        }
        self.open_next()
    }

    /// Whether r is running off to infinity while x converges. Either the solution blows up, or it
    /// is nearing an orbit that this line never meets.
    fn is_escaping(&self) -> bool {
        let on_line = self
            .path
            .cells
            .partition_point(|cell| cell.site.panel < self.path.panel);
        self.path
            .cells
            .get(on_line)
            .is_some_and(|first| (self.reached() - first.jet[0][0]).abs() < STALLING * self.path.r)
    }

    fn open_next(&mut self) -> Round {
        let last = self.surveyor.atlas.panels.len() - 1;
        let on_last = self
            .path
            .cells
            .partition_point(|cell| cell.site.panel < last);
        let (Some(first), Some(cell)) = (self.path.cells.get(on_last), self.path.cells.last())
        else {
            return self.stall(self.meets_wall());
        };
        let (point, x) = (cell.point(LAST), cell.last_x());
        let (progress, ahead) = (x - first.jet[0][0], self.course.target - x);
        let covered = (x - self.course.start[0]).abs();
        if self.frontier.blocked
            || progress.abs()
                < 1e-12 * covered + 64.0 * f64::EPSILON * x.abs() * f64::from(last > 0)
        {
            return self.stall(self.meets_wall());
        }

        if self.is_endless() {
            return self.conclude(Some(Ending {
                x,
                cause: Cause::WorkLimit,
            }));
        }

        let wary = self.surveyor.atlas.panels[last].wall().is_finite()
            || self
                .frontier
                .last_stop
                .is_some_and(|stop| (stop - x) / ahead > 0.0);
        let stride = self.first_stride(ahead);
        let cautious = if wary {
            0.7
        } else if self.reduction.keeps_x() {
            f64::INFINITY
        } else {
            2.0
        } * progress;
        // On the way to a blow-up the last line's progress would be a leap of many magnitudes.
        let recent = LONGEST_LEAP * cell.site.upper * cell.last_speed();
        let cautious =
            if recent.abs() < cautious.abs() && recent / cautious > 0.0 && self.frontier.stalling {
                recent
            } else {
                cautious
            };
        let heading = if self.frontier.stalling || self.frontier.last_stop.is_some() {
            Heading::Tangent
        } else {
            Heading::Axis
        };
        match self.surveyor.open(
            &point,
            if cautious.abs() < stride.abs() {
                cautious
            } else {
                stride
            },
            heading,
        ) {
            Ok(()) => {
                (self.frontier.closed, self.frontier.stalling) = (false, false);
                Ok(Next::Again)
            }
            Err(Obstacle::Exhausted) => Err(Failure::Exhausted),
            Err(Obstacle::Invariant) => self.stall(self.meets_wall()),
            Err(Obstacle::Undefined | Obstacle::Edge) => self.stall(true),
        }
    }

    /// Whether so many lines have gone at so steady a pace that the evaluations cannot last.
    fn is_endless(&self) -> bool {
        let (lines, from) = (self.surveyor.atlas.panels.len(), self.course.start[0]);
        if lines < MANY_LINES || self.goal.tolerance.is_none() {
            return false;
        }
        let halfway = self.path.cells[self.path.cells.len() / 2].last_x() - from;
        let (covered, spent) = (
            self.reached() - from,
            self.surveyor.sources[0].spent() as f64,
        );
        covered / halfway < 2.5
            && spent * (self.course.target - from) / covered > self.goal.limit as f64
    }

    /// Whether f was undefined just past one of the last lines.
    fn meets_wall(&self) -> bool {
        self.frontier.blocked
            || self
                .surveyor
                .atlas
                .panels
                .iter()
                .rev()
                .take(3)
                .any(|panel| panel.wall().is_finite())
    }

    /// No new line gets any further.
    fn stall(&mut self, at_wall: bool) -> Round {
        if self.sharpen() {
            return Ok(Next::Again);
        }
        match ending::of(&self.path, self.course, at_wall) {
            Some(ending) => self.conclude(Some(ending)),
            None => Err(Failure::Chart(self.reached())),
        }
    }

    /// The curve stopped where the solution looks regular, so the line has turned along an orbit or
    /// a flow has left its domain. Another line, from a little way back, may get through.
    pub(super) fn retreat(&mut self) -> Round {
        let x = self.reached();
        let covered = (x - self.course.start[0]).abs();
        let gain = self
            .frontier
            .last_stop
            .map_or(f64::INFINITY, |before| (x - before).abs());
        self.frontier.repeats = if gain <= 1e-3 * covered {
            self.frontier.repeats + 1
        } else {
            0
        };
        let again = gain <= 1e-7 * covered || self.frontier.repeats > MOST_REPEATS;
        let on_line = self
            .path
            .cells
            .last()
            .is_some_and(|cell| cell.site.panel == self.path.panel);
        if again || !on_line || self.path.end == End::Absorbed {
            return self.stall(self.path.end == End::Absorbed || self.meets_wall());
        }
        let entered = self
            .path
            .cells
            .iter()
            .find(|cell| cell.site.panel == self.path.panel);
        let from = entered.map_or(0.0, |cell| cell.site.lower);
        self.close_at(self.path.panel, from + BEFORE_A_FOLD * (self.path.r - from));
        self.frontier.last_stop = Some(x);
        Ok(Next::Again)
    }

    /// Ends the atlas just before a piece that holds a singularity.
    pub(super) fn block_at(&mut self, id: PieceId) -> bool {
        let lower = self.surveyor.atlas.piece(id).lower;
        if lower > self.surveyor.atlas.panels[id.panel].profiles[id.unknown][0].lower {
            self.close_at(id.panel, lower);
        } else if id.panel > 0 {
            self.surveyor.atlas.panels.truncate(id.panel);
            self.frontier.closed = true;
        } else {
            return false;
        }
        self.frontier.blocked = true;
        true
    }

    fn close_at(&mut self, panel: usize, r: f64) {
        for id in self.surveyor.atlas.pieces_at(panel, r.next_down()) {
            self.surveyor.atlas.cut_after(id);
            let piece = self.surveyor.atlas.piece_mut(id);
            piece.upper = r;
            if piece.is_stale() {
                self.surveyor.fill(id);
            }
        }
        self.surveyor.touch(panel);
        self.frontier.closed = true;
    }

    /// Refinement has moved the curve so far that a later line no longer fits it.
    pub(super) fn reopen(&mut self) -> Round {
        if self.path.panel == 0 {
            return Err(Failure::Chart(self.course.start[0]));
        }
        self.surveyor.atlas.panels.truncate(self.path.panel);
        self.frontier = Frontier {
            closed: true,
            ..Frontier::default()
        };
        Ok(Next::Again)
    }
}
