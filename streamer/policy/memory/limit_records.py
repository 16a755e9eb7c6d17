"""The records of limits: their books and their prices. `tables` says how they may change."""

from streamer.policy.memory.learning_records import record

SLOT, PERIOD, WINDOW, HELD = 0, 1, 2, 3  # what a constraint's limit spans
WHOLE, REAL, OWN = 0, 1, 2  # whose jobs it counts: a rollout keeps two sets of books

MAX_PACES = 8  # paced sums running at once in one account; more are merged
BUCKETS = 256  # of a window
PHASES = 24  # of a period

CONSTRAINT = record(
    is_share="i8",  # these four are its kind's
    is_money="i8",
    is_load="i8",
    highest_price="f8",
    shared="i8",  # if so, only the first server's account is used
    span="i8",
    books="i8",
    spares_suspects="i8",
    budget="i8",  # its place among the constraints that a report can correct, or -1
    per="i8",  # the feature that is a job's size, or -1
    size="f8",  # of the job in hand
    slot_size="f8",  # of the jobs that have earned an allowance in the slot in progress
    recent_size="f8",
    window="i8",  # its place among the windows
    seconds="f8",  # of the window
    begins="f8",  # the period's dates
    ends="f8",
    began="f8",  # the pool's `now` then
    began_before="f8",
    begins_before="f8",
    is_merged="i8",  # its books hold the period before as well
    left_off="f8",  # `begins` of a later period that the calendar went back from
    phase="f8",  # how much of the period has passed
    passed="f8",  # and how much of its traffic should have
    watched_from="f8",
    period_size="f8",  # of all its jobs
    period_size_before="f8",
    recent_count="f8",  # fading sums: of its jobs, and of the part of a period's traffic that they should be
    recent_part="f8",
    jobs_left="f8",
    sign="f8",  # what a job weighs, unless this is money
    overflow="f8",  # a capacity's backlog over all servers, less what was written off
    guess="f8",  # the mean of a budget's first guesses above zero
    reports="f8",  # the same for its reported costs
    mean="f8",
    usual_cost="f8",  # what tells a wild report; 0 until it is known
    dearest_pair="i8",  # the largest of the first few reports
    dearest_count="f8",
    dearest_total="f8",
    has_dropped="i8",  # whether that one was unlearnt
    assumed_cost="f8",  # for pairs with neither a guess nor a report
)
# One constraint on one server, in the constraint's own unit. A minimum share counts jobs as negative.
ACCOUNT = record(
    bound="i8",
    configured="f8",  # the limit in the configuration, or -1
    limit="f8",
    max_excess="f8",  # -1 if there is no hard limit
    pacing="i8",  # paced sums running
    paced="f8",  # what they grant per slot
    per_slot="f8",  # what is being granted now, for each slot and for each job of the pool
    per_job="f8",
    spent="f8",  # since the rollout's settings last changed
    # A window, a period or places.
    held="f8",
    held_before="f8",  # by the period before
    added="f8",  # to this period's limit
    added_before="f8",
    oldest="i8",  # the buckets in use, counted from the first ever
    newest="i8",
    oldest_before="i8",  # the clock's last leap
    pressure="f8",  # the price of a usual job's room when there is none left
    # The slot in progress.
    used="f8",
    extra="f8",  # granted once
    settled="f8",  # excess that the queue already holds
    # Closed slots.
    balance="f8",
    backlog="f8",  # below 0 only while a budget has a sum left to spend
    granted="f8",
    recent_extra="f8",
    recent_used="f8",  # fades by the slot, as the pool's traffic does
    period_granted="f8",
    # What the clock's last leap changed.
    lent="f8",
    lent_backlog="f8",
    lent_queue="f8",
    lent_debt="f8",
    # The price.
    queue="f8",
    gain="f8",  # price for each unit in the queue
    debt="f8",  # the balance, with old slack and hopeless excess written off
    forgiven="f8",  # the part of the balance that will never be paid back
    reserve="f8",  # of lump sums, what may still be unspent
    step="f8",  # the excess last added to both
    unit="f8",  # the weight of a usual job
    charges="f8",  # a budget's recent charges, and their squares
    charge_squares="f8",
    brake_from="f8",  # the excess at which the price starts to climb towards a hard limit
    brake_over="f8",  # how much further it climbs; 0 if there is no brake
)
PACE = record(per_slot="f8", slots_left="f8", lent_slots="f8")
BUCKET = record(first="f8", last="f8", amount="f8")  # the times of its jobs, and what they used
PHASE = record(jobs="f8", usual="f8")  # in this period; and its part of a period's traffic, fading
COST = record(
    expected="f8",
    guess="f8",  # -1 if there is none
    reports="f8",
    mean="f8",  # of the reports
    paid_reports="f8",  # those above zero: how many, their mean, and the mean of their squares
    paid="f8",
    paid_squares="f8",
)
