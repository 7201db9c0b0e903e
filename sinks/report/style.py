"""The report's style sheet, for screen and paper."""

from typing import get_args

from sinks.drawing.palette import LIGHT, Tone

_COLOURS = "".join(f"--{name}: {LIGHT.of(name)};" for name in get_args(Tone))
_TONES = "".join(f".{name} {{ color: var(--{name}); }}" for name in get_args(Tone))
STYLE = (
    f":root {{ {_COLOURS} --rule: {LIGHT.rule}; }} {_TONES}"
    + """
body { font: 15px/1.45 system-ui, sans-serif; color: var(--text); background: white;
  max-width: 920px; margin: 2em auto; padding: 0 1em; overflow-wrap: anywhere;
  print-color-adjust: exact; -webkit-print-color-adjust: exact; }
h1 { font-size: 1.8em; margin: 0; }
h2 { font-size: 1.3em; margin: 1.6em 0 .6em; border-bottom: 2px solid; break-after: avoid; }
h3 { margin: 0 0 .3em; display: flex; gap: 1em; align-items: baseline; font-size: 1.1em; }
h3 small { font-weight: normal; color: var(--muted); margin-left: auto; }
header p { margin: .2em 0 1em; color: var(--muted); }
.verdicts { display: grid; grid-template-columns: repeat(auto-fit, minmax(17em, 1fr)); gap: .8em; }
.verdict { border: 1px solid var(--rule); border-left: 7px solid; border-radius: 6px;
  padding: .6em 1em; display: grid; break-inside: avoid; }
.verdict b, .verdict span { color: var(--text); }
.verdict strong { font-size: 1.6em; }
.notice { border: 2px solid var(--alarm); border-radius: 6px; padding: .6em 1em; margin: 1em 0; }
.notice p { margin: .3em 0; }
aside { background: #f3f5f8; border-radius: 6px; padding: .2em 1em; margin-top: 1em;
  font-size: .93em; }
aside p { margin: .6em 0; }
figure { margin: 0; }
svg { display: block; width: 100%; }
figcaption { font-size: .8em; color: var(--muted); text-align: center; }
.absent { color: var(--muted); border: 1px dashed var(--rule); border-radius: 6px;
  padding: 3em 1em; text-align: center; }
.overview, .panels, .where, .sites { display: grid; gap: 1.2em; align-items: center;
  break-inside: avoid; }
.sites { grid-template-columns: 3.6fr 1fr 2.6fr; }
.sites svg { max-height: 32em; }
.decoder { display: grid; grid-template-columns: repeat(auto-fill, 12.5em); gap: 1.2em;
  align-items: end; break-inside: avoid; }
.listing, .record { margin: 1em 0; }
.listing td:nth-child(-n + 3), .listing th { overflow-wrap: break-word; }
nav a { color: var(--significant); text-decoration: none; }
.listing p { font-size: .85em; margin: .4em 0; }
nav { font-size: .85em; display: flex; flex-wrap: wrap; gap: .1em .7em; margin-top: .6em; }
nav p { width: 100%; margin: 0; color: var(--muted); }
.related article { display: none; scroll-margin-top: 60vh; }
.related .open, .related :target { display: block; }
.related :target { border: 2px solid var(--text); }
.record td { vertical-align: top; }
.record td:first-child { width: 24%; }
.blocks h3 { margin-top: 1em; }
.blocks p { margin: .3em 0; }
.overview { grid-template-columns: 1fr 1.8fr; margin-bottom: 1em; }
.panels { grid-template-columns: 1fr 1.7fr 1.7fr; align-items: end; }
.where { grid-template-columns: 1fr 1fr; margin-top: .6em; }
.where ul { list-style: none; margin: 0; padding: 0; }
.where .alarm { font-weight: bold; }
article { border: 1px solid var(--rule); border-radius: 6px; padding: .7em 1em; margin-top: .9em;
  break-inside: avoid; }
table { border-collapse: collapse; width: 100%; font-size: .92em;
  font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .2em .8em .2em 0; border-bottom: 1px solid var(--rule); }
tr { break-inside: avoid; }
.notes td:first-child { width: 5em; }
.facts td:first-child { width: 40%; }
pre { font-size: .8em; white-space: pre-wrap; columns: 3 16em; margin: 0; }
.handoff { display: flex; flex-direction: column; gap: .4em; margin-bottom: 2em; }
.handoff p, .handoff aside { margin: 0; }
.handoff aside { padding: .4em .8em; }
.handoff h1 { font-size: 1.5em; white-space: nowrap; overflow: hidden; text-overflow: ellipsis; }
.figures { display: flex; gap: 1em; height: 40em; }
.figures figure { flex: 2.1 1 0; display: flex; flex-direction: column; min-width: 0; }
.figures figure + figure { flex: 1 1 0; }
.stacked { flex-direction: column; }
.stacked figure + figure { flex: 6 1 0; }
.brain { height: 19em; }
.figures svg { flex: 1 1 0; min-height: 0; }
.tasks td { padding: .1em .6em .1em 0; line-height: 1.25; }
.tasks table { font-size: 1em; }
.tasks td:first-child, .tasks svg { width: 2.2em; }
.tasks small { color: var(--muted); }
.findings p { break-inside: avoid; }
.findings .columns { columns: 2; font-size: .95em; }
.flag { background: var(--text); color: white; border-radius: 3px; padding: 0 .3em;
  font-size: .9em; white-space: nowrap; }
.see-through path:not([fill-opacity]) { fill-opacity: .68; }
.see-through circle { fill-opacity: .4; }
.facts-line { display: flex; flex-wrap: wrap; gap: 0 1.6em; font-size: 1.25em; }
.handoff .facts-line, .handoff .signature { color: var(--text); margin: 0; }
.blank { display: inline-block; width: 7em; border-bottom: 1px solid; }
.signature { display: flex; gap: 1em; padding-top: 1.4em; align-items: baseline; }
.signature .blank { flex: 1; }
@page { margin: 14mm; }
@media print {
  body { font-size: 9.5pt; margin: 0; max-width: none; }
  nav { display: none; }
  /* Letter is the shorter sheet, and leaves 251 mm. */
  .handoff { min-height: 249mm; margin: 0; break-after: page; font-size: 9pt; line-height: 1.3; }
  .figures { flex: 1 1 0; height: auto; min-height: 33mm; }
  .figures:has(+ .brain) { min-height: 25mm; }
  .brain { flex: .6 1 0; min-height: 19mm; }
}
"""
)
