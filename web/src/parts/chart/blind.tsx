// The times in which a probe was blind, as bands behind a chart's lines.
import type { ReactNode } from "react";
import { Link } from "react-router";
import type uPlot from "uplot";
import { type Period, rangeParams } from "../../lib/range";
import { withParams } from "../../lib/url";
import { useRange } from "../useRange";

export function drawBlind(plot: uPlot, blind: Period[]): void {
  const { ctx, bbox } = plot;
  const x = (time: number): number =>
    Math.min(Math.max(plot.valToPos(time, "x", true), bbox.left), bbox.left + bbox.width);
  ctx.save();
  ctx.fillStyle = getComputedStyle(plot.root).getPropertyValue("--blind");
  for (const { from, to } of blind) ctx.fillRect(x(from), bbox.top, Math.max(x(to) - x(from), 2), bbox.height);
  ctx.restore();
}

export function BlindKey({ blind }: { blind: Period[] }): ReactNode {
  const { range } = useRange();
  if (blind.length === 0) return null;
  return (
    <Link className="blind-key" to={withParams("/live", rangeParams(range))}>
      A probe was blind
    </Link>
  );
}
