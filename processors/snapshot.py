"""The snapshot: one moment of a session as strict JSON, and what users ask of a session.

Sinks, `summary.json` and the rankings outlet all carry this one structure. It is stated only here:
shortening, completing and checking a snapshot all follow these types and their marks.
"""

from enum import Enum, auto
from typing import Annotated, Literal, NotRequired, TypedDict, TypeVar

FORMAT = 1


class Mark(Enum):
    """What the aliases below say of a key, beyond its type."""

    FULL = auto()
    ADDED = auto()
    BY_CHANNEL = auto()
    CHANNEL = auto()


T = TypeVar("T")
# Left out of `rankings.jsonl`. Its components, entries and sites are repeated every second, so a
# new key of theirs is usually `Full`.
Full = Annotated[T, Mark.FULL]
Added = Annotated[T, Mark.ADDED]  # earlier releases lack it, and it is then None or empty
ByChannel = Annotated[list[T], Mark.BY_CHANNEL]  # in the order of `Snapshot.channels`
ChannelName = Annotated[str, Mark.CHANNEL]  # one of those
Pair = Annotated[list[T], 2]  # a number is the length of the list

Kind = Literal["ica", "svd", "guided", "channel"]
Artifact = Literal[
    "ocular",
    "cardiac",
    "muscle",
    "line",
    "channel",
    "movement",
    "narrowband",
    "rhythm",
    "other task",
]
Status = Literal["responds", "unexpected", "doubtful", "silent", "open", "untested"]
Reason = Literal[  # of a status; `sites/status.py` has their precedence
    "bad",
    "stimulated",  # the target's events are pulses at this contact
    "eyes",  # its slow wave has the eyes' field
    "scalp muscle",
    "own lead",  # jolts of its own follow the task
    "not cortex",  # nothing is left of its rise without the muscle and the jolts
    "narrow",  # its rise lies in narrow peaks, as that of mains or a voice does
    "rhythm",  # it goes on at the events' fixed pace where there are none
    "other task",  # it is under way before the event, at a fixed time after another task's
    "component",  # most of its response goes with labelled components
    "relaxing muscle",
    "other response",  # in another band or direction than is expected
    "hidden",  # cancelling the muscle leaves little of its signal
    "paired",  # it is the second contact of a bipolar pair that responds
    "shared",  # it changes, but only as others do, which its filter takes for noise
    "ruled out",
    "noisy",
]
State = Literal["waiting", "live", "replay", "stale", "lost", "ended"]
FindingKind = Literal["none", "motor", "sensory", "language", "other"]
Side = Literal["left", "right", "above", "behind"]
BrainKind = Literal["template", "skull", "surface", "mri"]  # the first two are fsaverage's


class Location(TypedDict):
    """An equivalent dipole, or for implanted electrodes their weighted centre."""

    position_m: list[float]
    goodness: float | None  # share of the topography that the dipole explains; None for a centre
    poor: bool  # the dipole explains too little, lies at the edge of the head, or is a `mixture`
    mixture: NotRequired[bool]  # the component responds, and lies at none of its target's `sources`
    stability: float | None  # 0 to 1, over restarts of the ICA; None until measured
    coupled_to: int | None  # a strongly coupled component, which pulls the dipole inward


class Component(TypedDict):
    """One output of the decomposition, whatever the target."""

    id: int
    kind: Kind
    topography: NotRequired[Full[ByChannel[float]]]  # unit length, 0 on bad channels
    filter: NotRequired[Full[ByChannel[float]]]  # the source is sum(filter * sample / scale)
    peak_channel: str
    artifact: Artifact | None
    location: Location | None
    target: str | None  # guided components: the target that guides it
    reactivity: dict[str, float] | None  # guided components: to every target
    held_from_s: NotRequired[float]  # only a held ranking still has it, as it was at this time


class Entry(TypedDict):
    """One component's results for one target."""

    id: int
    mi: float
    band_hz: NotRequired[Full[Added[Pair[float] | None]]]  # of `mi` now; None for a waveform
    mi_threshold: float  # the `mi` above which this component is significant
    p: float
    p_corrected: float
    significant: bool
    log10_evidence: float
    confirmed: bool
    confirmed_at_s: float | None
    expected: Added[bool | None]  # whether power changes as expected; None if nothing is


class SpectrumEntry(TypedDict):
    """One component's MI over all trials of a target. The keys are as in an `Entry`."""

    id: int
    mi: float
    mi_threshold: float
    p: float
    p_corrected: float
    significant: bool


class AllTrials(TypedDict):
    """A target's MI spectrum over all its trials."""

    n_events: int
    entries: list[SpectrumEntry]


class Source(TypedDict):
    """One dipole of a target's subspace, in MNE's head frame."""

    position_m: Annotated[list[float], 3]
    correlation: float  # of its field with the subspace
    orientation: Annotated[list[float], 3] | None  # of its moment at its peak, unless that is fixed
    latency_s: float  # of that peak, from the event
    moment_am: float  # there; right only if the channels' units are known


class BandEffect(TypedDict):
    """A site's response in one band."""

    band_hz: Pair[float] | None  # None for the waveform
    window_s: NotRequired[Pair[float] | None]  # as a site's
    log10_evidence: float  # this band's part of the site's
    effect: float
    effect_unit: str


class Site(TypedDict):
    """One channel's response to one target. Its effect, band and time are its leading feature's."""

    channel: str
    status: Status
    reason: NotRequired[Full[Reason]]  # for any status but "responds" and "open"
    confirmed: bool
    confirmed_at_s: float | None
    log10_evidence: float
    effect: float  # signed: dB for power, the channel's unit for a waveform
    effect_interval: NotRequired[Full[Added[Pair[float] | None]]]  # holds at any stopping time
    effect_unit: str
    band_hz: Pair[float] | None  # None for the waveform
    window_s: NotRequired[Full[Added[Pair[float] | None]]]  # from the event, if there is one
    expected: bool | None  # whether such a response can take the headline; None if any can
    artifact: Artifact | None  # a labelled artifact that explains most of a confirmed response
    against: NotRequired[str]  # with a bipolar reference, the contact that is subtracted
    bands: NotRequired[Full[list[BandEffect]]]  # every band, where there are several


class Confirmation(TypedDict):
    """A component that was once confirmed, and what became of it."""

    id: int
    peak_channel: str  # when it was last confirmed
    confirmed_at_s: float
    # "renamed": it goes on as `successor`. "dissolved": the ICA no longer isolates it.
    # "cleared": the user began a new block.
    fate: Literal["present", "renamed", "dissolved", "cleared"]
    ended_at_s: float | None
    successor: int | None


class Reversal(TypedDict):
    """The early response changes sign between these neighbours, each pair in channel order."""

    between: list[Pair[str]]
    latency_s: float
    postcentral: Added[list[str] | None]  # the contacts behind the sulcus, if the sides are known


class Answers(TypedDict):
    """The cues as an EMG or a glove shows them done. Those that were not are left out."""

    channel: str
    n_cues: int
    n_done: int
    delay_s: float  # the median, from a cue to its movement


class Silence(TypedDict):
    """What a silent contact rules out, and how far the map has come."""

    below_db: float
    band_hz: Pair[float]
    n_contacts: int
    n_trials: int  # in which the task is known to have been done
    n_more: int | None  # about how many more the open contacts need, if that can be told
    unfinished: bool  # the patient is held no longer, though contacts are open


class Ranking(TypedDict):
    """All results for one target."""

    n_events: int  # in the window; blocks, for a continuous reference
    total_events: int  # since the session or the block began
    answers: Added[Answers | None]  # None unless a channel times the trials
    continuous: bool
    log10_threshold: float  # the evidence that confirms
    selected: int | None  # the component behind the control outlet
    pinned: bool  # whether the user chose it
    carried: Added[int | None]  # a previous session's component that steers, not confirmed anew
    settled: bool  # whether it is confirmed, and its topography has stopped changing
    entries: list[Entry]
    held_from_s: Added[float | None]  # the events have paused, and the entries are of this time
    all_trials: NotRequired[Full[AllTrials]]  # only in the last snapshot of a session or a block
    subspace_rank: Added[int | None]  # of the evoked response; None unless it has been tested
    sources: Added[list[Source]]
    sites: Added[list[Site]]  # by channel; `brief` keeps the confirmed ones
    n_open: Added[int | None]  # sites that are not decided
    complete: Added[bool]  # there are sites, and none is open
    silence: Added[Silence | None]  # None unless responses are ruled out
    pace_s: Added[float | None]  # the interval between the events, if that is fixed
    place: Added[ChannelName | None]  # the channel that the data single out
    foci: list[ChannelName]  # every distinct peak, the largest first; the place is one of them
    hidden: Added[list[ChannelName]]  # where an artifact would have hidden the cortex's response
    reversal: Added[Reversal | None]
    record: Added[list[Confirmation]]
    contrast: Added[list[str] | None]  # for "A vs B", the targets A and B; effects are A less B
    map: NotRequired[Full[ByChannel[float] | None]]  # 0 to 1; None while nothing is confirmed


class StimulusTrain(TypedDict):
    """Cortical stimulation that the session noticed, and left out."""

    start_s: float
    stop_s: float
    contacts: list[str]  # the two that it drove furthest


class Health(TypedDict):
    """The session's state, and the quality of its input."""

    state: State
    lag_s: float  # how far the analysis is behind the newest sample received
    gaps: int
    lost_samples: int
    masked_s: float  # signal kept out of the fit and the statistics
    dropped_events: int  # they spanned a gap
    late_markers: int  # they came after their signal had left the window
    bad_channels: list[str]
    warnings: list[str]
    log: NotRequired[Full[list[str]]]  # what happened, and needs no remedy
    trains: NotRequired[Full[list[StimulusTrain]]]


class Action(TypedDict):
    """Something a user does that changes results. "unpin" takes a target, "new_block" nothing."""

    action: Literal["pin", "unpin", "exclude", "include", "new_block", "mark_bad", "mark_good"]
    target: str | None
    id: int | None
    channel: NotRequired[str]  # for "mark_bad" and "mark_good"
    time_s: NotRequired[float]  # set by the session


class Sensors(TypedDict):
    """The decomposed channels, as the sinks draw them."""

    types: ByChannel[str]
    units: ByChannel[str]
    scale: list[float]  # the usual amplitude of the channel's type; topographies are in this unit
    positions_m: ByChannel[list[float] | None]
    layout: ByChannel[list[float] | None]  # (column, row) from the settings
    compensation_grades: NotRequired[list[int]]  # only for MEG that is compensated, as CTF's is
    sides_unknown: NotRequired[bool]  # only where the axes of the positions are merely assumed


class Average(TypedDict):
    """A component's standardised feature, averaged by time from the event or by reference level."""

    id: int
    x: list[float]
    mean: list[float | None]
    sem: list[float | None]


class Evoked(TypedDict):
    """Each contact's average after a stimulus, against the amplifier's own reference."""

    n_events: int
    start_s: float  # of the first sample, from the stimulus
    sfreq: float
    bridged_s: list[float]  # the stretch of the stimulus artifact, which is filled in; or empty
    strips: list[list[str]]  # the contacts of each strip, or each row of a grid, in order
    means: dict[str, list[float]]  # by contact, in its channel's unit; bad ones are left out
    latency_s: float | None  # of the earliest clear peak; None while there is none
    negative: list[str]  # once the sides are known: the contacts behind the sulcus
    positive: list[str]  # and those in front of it
    near: list[str]  # contacts between the two that show no sign, so that no pair can be named
    inverted: NotRequired[bool | None]  # `input.invert`; if true, the means have been turned round
    absent: NotRequired[str | None]  # why the peak at `latency_s` does not reverse
    doubt: NotRequired[str | None]  # why the sides, or the reversal itself, cannot be named


class Packed(TypedDict):
    """An array of bytes in C order. A value is its row's `low + step * byte`; 255 is missing."""

    shape: list[int]
    lows: list[float]
    steps: list[float]
    base64: str


class EventRelated(TypedDict):
    """Means over one target's trials. Rows are by channel, and then the components `ids`."""

    ids: list[int]
    n_trials: list[int]  # by row
    span_s: Pair[float]  # from the event; the times of `power_db` divide it evenly
    task_s: Pair[float]
    rest_s: Pair[float]
    edges_hz: list[float]  # of the bands
    point_s: float  # the time that each point of a waveform stands for, from the span's start
    power_db: Packed  # by row, time and band
    waveforms: Packed  # by row and point


class Trace(TypedDict):
    """One component's latest samples."""

    id: int
    values: list[float | None]


class Traces(TypedDict):
    """The last seconds, standardised; sample i of n lies at time_s - (n - i) / sfreq."""

    sfreq: float
    components: list[Trace]
    references: dict[str, list[float | None]]  # by target
    events: dict[str, list[float]]  # by target, on the clock of time_s


class Link(TypedDict):
    """Coupling above its surrogate threshold. "pdc" runs from source to sink; "mi" is mutual."""

    source: int
    sink: int
    measure: Literal["pdc", "mi"]
    band: str
    value: float
    threshold: float


class Network(TypedDict):
    """The coupling between components."""

    clusters: list[list[int]]  # component ids, each cluster's representative first
    links: list[Link]


class Head(TypedDict):
    """The sphere in which dipoles are fitted."""

    centre_m: list[float]
    radius_m: float


class SourceMap(TypedDict):
    """The strongest grid points of one component's map, with values from 0 to 1."""

    id: int
    points_m: list[list[float]]
    values: list[float]


class Detail(TypedDict):
    """What the display and the report draw, for the leading and the selected components."""

    feature: str  # in words, such as "waveform, 1-40 Hz"
    expected: Added[str | None]  # in words, such as "a fall at 14-30 Hz"
    sfreq: float  # of the signal as recorded
    sensors: Sensors
    averages: dict[str, list[Average]]  # by target
    evoked: Added[dict[str, Evoked]]  # by event target; empty unless the sulcus is looked for
    related: Added[dict[str, EventRelated]]  # by target, once it has a trial; contrasts have none
    control: Added[
        dict[str, list[float]]
    ]  # by target: the mean and the spread that scale its signal
    traces: Traces
    head: Head | None
    source_maps: list[SourceMap]
    network: Network | None


class Photo(TypedDict):
    """The picture of the implant. Its size is as it is shown, upright."""

    file: str  # in the session folder
    width_px: int
    height_px: int
    sha256: str


class Stimulation(TypedDict):
    """One entry of the stimulation log."""

    contacts: list[str]  # a pair, one contact, or none for a hand-held probe
    finding: str  # in the examiner's words, which may be empty
    kind: NotRequired[FindingKind]
    positive: NotRequired[bool]  # whether there was an effect, if a table says so
    current_ma: NotRequired[float]
    afterdischarge: NotRequired[bool]
    task: NotRequired[str]  # whose map it is compared with
    pixel: NotRequired[Pair[float]]  # its row and column on the picture, if no contact gives them
    moved: NotRequired[bool]  # its contacts no longer lie where it was found
    earlier: NotRequired[bool]  # it is from the log of an earlier run of the case
    time_s: NotRequired[float]  # the start of its train, if the session noticed that


class Chart(TypedDict):
    """What the team adds to the map. None of it reaches the analysis."""

    picture: Photo | None
    pixels: dict[str, Pair[float]]  # by contact: row and column, from the upper left pixel
    stimulation: list[Stimulation]


class BrainView(TypedDict):
    """One side's view of the brain. Its picture is a file in the session folder."""

    box_mm: Annotated[list[float], 4]  # the picture's left, top, width and height
    contacts: list[str]


class Anatomy(TypedDict):
    """The contacts in the electrode table's own space."""

    space: str
    axes: Literal["RAS", "LPS"]
    positions_mm: dict[str, Annotated[list[float], 3]]
    centre_mm: NotRequired[Annotated[list[float], 3]]  # for tkrRAS: its origin in the scanner's RAS
    brain: BrainKind | None
    views: dict[Side, BrainView]  # empty without a brain


class Note(TypedDict):
    """What the user typed during the session."""

    time_s: float  # when its writing began
    text: str


class Decision(TypedDict):
    """The decoder's prediction for one trial."""

    onset_s: float
    label: str
    p: list[float] | None  # by class, before the label was used; None if the signal was masked


class Decoding(TypedDict):
    """Scores count the trials of this block, each as predicted before it was learnt."""

    classes: list[str]
    n_trials: int
    accuracy: float | None
    interval: Pair[float] | None  # 95%, for one look
    chance: float  # the accuracy of the same predictions in a random order
    auc: float | None
    confusion: list[list[int]]  # by true class, then by predicted class
    log10_evidence: float  # that it is better than chance
    log10_threshold: float
    passed: bool
    passed_at_s: float | None
    ready: bool  # there is a model
    carried: bool  # which is an earlier session's
    learning: bool
    latest: Decision | None
    doubt: str | None  # why it may be reading an artifact
    blocked: NotRequired[bool]  # it has not passed, and classes in blocks leave it untested
    patterns: NotRequired[Full[list[ByChannel[float]] | None]]  # by class, -1 to 1


class Phases(TypedDict):
    """Circular statistics. 0° is a rhythm's positive peak, and 90° its fall through zero."""

    mean_deg: float | None
    sd_deg: float | None
    counts: list[int]  # in 24 bins of 15°, the first centred on 0°


class TriggerRecord(TypedDict):
    """What one trigger rule has fired."""

    phase_deg: float | None  # that the rule asks for
    n_fired: int
    hit: Phases  # the true phases, of those triggers whose signal was sound for seconds around


class LoopFit(TypedDict):
    """What a later session starts its filters from."""

    sfreq: float
    coefficients: list[float]  # of the component's autoregressive model
    quantiles: list[list[float]]  # percentiles of the envelope at the delay, and at none
    scales: list[float]  # the envelope's mean and SD, and the component's usual step


class Loop(TypedDict):
    """A target's envelope and phase against the two-sided truth, on signal not yet fitted."""

    component: int | None
    channel: str | None  # near its peak; the phase is that of its field there
    sign: int | None  # of its topography there
    band_hz: Pair[float] | None
    delay_s: float
    scored_s: float
    envelope_r: float | None
    phase_error: Phases  # the estimate less the truth
    triggers: TriggerRecord | None
    fit: NotRequired[Full[LoopFit | None]]


class Snapshot(TypedDict):
    """All results at one moment."""

    format: int
    time_s: float
    channels: NotRequired[Full[list[str]]]
    components: list[Component]
    rankings: dict[str, Ranking]
    decoder: Added[Decoding | None]
    loop: NotRequired[dict[str, Loop]]  # by target; only with an envelope, a phase or triggers
    health: Health
    excluded: list[int]  # kept out of the control outlet and the map by the user
    actions: list[Action]
    detail: NotRequired[Full[Detail]]
    chart: NotRequired[Full[Chart]]  # only once it holds something
    anatomy: NotRequired[Full[Anatomy]]  # only if the contacts' space is known
    notes: NotRequired[Full[list[Note]]]
    case_tasks: NotRequired[Full[list[str]]]  # only in the joined map of a case: all its tasks


class Edit(TypedDict, total=False):
    """A change to the chart or the notes, which changes no result. It holds one of these keys."""

    place: dict[str, list[float] | None]  # by contact: row and column, or None to take it off
    log: Stimulation
    unlog: Stimulation
    note: str | None  # None when its writing begins
    picture: str  # the paths of files to load
    pixels: str
    stimulation: str
