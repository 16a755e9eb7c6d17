"""The records of what is learnt about rewards and reports. `tables` says how they may change."""

import numpy as np

HEARD, OVERDUE, SILENT = 0, 1, 2  # a server's `silence`
MISSING, GIVEN, ASSUMED = 0, 1, 2  # a number's `tail`
GOOD, BAD = 0, 1  # the two streams of a report: its reward, and what that falls short of 1
ALL, BASELINE, POLICY = 0, 1, 2  # the series of `sendings`

MOST_COHORTS = 32
AGE_BINS = 44
ROWS = 1024  # for each feature
SAMPLED = 255  # values of each number
KEYS = 6  # the most that one value has


def record(**kinds: str) -> np.dtype[np.void]:
    return np.dtype(list(kinds.items()))


TYPE = record(
    salt="u8",  # from its name
    jobs="i8",  # placed so far
    recent_jobs="f8",  # that wanted a server, placed or not; fades by the slot
    level="f8",  # the log-odds of its reward on an ordinary server
    level_precision="f8",
    tried="f8",  # rewards and pending jobs over all servers, when last refreshed
    mean="f8",  # of its rewards, then
    noise="f8",  # their variance within a server, as a fraction of a coin flip's
    spread="f8",  # the variance between its servers
    refreshed_at="i8",  # the pool's `jobs` then
    refresh_in="i8",  # jobs of this type until the next time
    routing_until="i8",  # `jobs` at which the recent routing next fades
)
SERVER = record(
    out="i8",
    baseline="f8",  # its part of a rollout's split
    quality="f8",  # what it adds to the log-odds of any type, and how well that is known
    quality_precision="f8",
    neglect="f8",  # e-folds by which the pool has tried it less than it might have
    urgency="f8",  # what one of its rewards counts for towards the next fit
    # The job in hand: what its features add to the log-odds here, and the variance of that.
    offset="f8",
    offset_doubt="f8",
    curiosity="f8",  # the same for its least tried common key, as if such keys could matter a lot
    # Delay.
    report_rate="f8",  # the chance that a job is ever reported
    promise="f8",  # and that one of those now pending still is
    lag="f8",  # for each pending job, how far the slower outcome's reports are behind...
    lag_reward="f8",  # ...and that outcome
    skew="f8",  # how far delay tilts the log-odds of the reports that come now
    good_flow="f8",  # the jobs of earlier slots behind those reports, by stream
    bad_flow="f8",
    unsteady_from="i8",
    unsteady_until="i8",  # the tick: until then, the skew is too steep to be sure of
    since="i8",  # jobs sent before this tick teach nothing
    # Silence.
    silence="i8",
    vouched="i8",  # the tick after the latest in which a reported job was sent
    due="f8",  # reports that should have come of the jobs sent since
    gaps="f8",  # fading sums: of `due` when a report came, and of its square
    gap_squares="f8",
    gap="f8",  # the last one, what has not come of it yet, and the tick at which it ended
    gap_missing="f8",
    gap_ended="i8",
    report_size="f8",
    # Change.
    fall="f8",  # log-likelihood that all its rewards have gone down
    run="f8",  # the rewards behind that: how many, their sum, and what was expected
    run_total="f8",
    run_expected="f8",
    slump="f8",  # in trouble: how far its log-odds have fallen
    in_trouble="i8",  # its pairs keep their old evidence aside
    never_worked="i8",  # so there is none, and any success earns it a fresh start
    witnesses="i8",  # pairs whose own rewards showed the trouble
    blamed="i8",  # `vouched` at the alarm: only later jobs can show that it is over
    mend="f8",  # log-likelihood that the trouble is over
    implied="f8",  # where only successes are told: jobs that have ripened since it last reported,
    implied_expected="f8",  # what they should have earned,
    implied_total="f8",  # and what they did
    # Probes.
    trouble_tick="i8",
    trouble_jobs="i8",
    probed_tick="i8",
    probed_jobs="i8",
)
PAIR = record(
    index="f8",  # the optimistic estimate
    odds="f8",  # of the estimate, and the square of the bonus in log-odds; for jobs with features
    doubt="f8",
    sent="i8",
    pending="i8",
    ahead="f8",  # rewards of `lag_reward` that its estimate counts before they come
    idle="i8",  # of those, the jobs that will teach it nothing
    reindex_at="i8",  # `sent` at which `index` is out of date; each reward brings it nearer
    rewards_seen="i8",  # these two never fade, and count our own jobs only
    reward_sum="f8",
    weight="f8",  # the evidence: number, sum and sum of squares of rewards
    total="f8",
    squares="f8",
    prior="f8",  # what the other pairs suggest, and how many coin flips that is worth
    prior_weight="f8",
    rise="f8",  # log-likelihood that the mean has gone up, or down
    fall="f8",
    run="f8",  # the evidence behind `fall`
    run_total="f8",
    kept_weight="f8",  # the evidence from before its server's trouble
    kept_total="f8",
    kept_squares="f8",
    is_witness="i8",
    sent_before="f8",  # the part of `sent` that is no longer recent
    baseline_sent="f8",  # by the jobs' own `baseline`, in this rollout
    barred="i8",  # jobs that could not have come here; an outage still running is added when it ends
    period_sent="i8",
    period_barred="i8",
    period_rewards_seen="i8",
    period_reward_sum="f8",
)

# Jobs by when they were sent, oldest first. The first cohort holds all that are past the timeout.
COHORT = record(first="i8", last="i8", age="f8")  # ticks; `age` is in bins
SENDING = record(
    jobs="f8",
    predicted="f8",  # rewards, as expected at the time
    predicted_squares="f8",
    reports="f8",
    surprise="f8",  # rewards less what was expected; for the lift
    surprise_squares="f8",
    untried="f8",  # jobs that the policy would send here, and the baseline never does
)
# One stream of one server's reports, at one age.
DELAY = record(
    mass="f8",
    exposure="f8",  # jobs that have lived through this age
    by_then="f8",  # the mass that one job is expected to have brought by the end of it
)
USUAL_DELAY = record(rate="f8")

FEATURE = record(is_number="i8", seen="f8", usual="f8", refit_in="i8", refitted_at="i8", learnt="i8")
VALUE = record(head="u8", tail="u8")  # a category's text; or a number's bits, and how it came by them
LEANING = record(jobs="f8", total="f8")  # the values, from 0 to 1, that jobs' own baselines send to a server
SAMPLE = record(value="f8")
KEY = record(key="u8", name="u8", row="i8", amount="f8")
SPREAD = record(shared="f8", own="f8")  # prior variances of a feature's weights
# A weight's belief is Gaussian. Its evidence is kept apart from its prior, so that the prior can be learnt.
WEIGHT = record(precision="f8", pull="f8")
ROW = record(key="u8", head="u8", tail="u8", by_type="i8", hits="f8", precision="f8", pull="f8")
