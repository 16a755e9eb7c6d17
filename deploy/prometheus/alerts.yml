# Alerts for pond-streamer. docs/reference/alerts.md is the runbook, and alerts.test.yml has the cases.
#
# A pool's series hold its lifetime values and move with it between workers. So the rules never add
# workers up, and they look over a window, which carries them across the gap that a restart leaves.
# An installation is one `job` in one `namespace`. Every rule keeps both labels, so that two never mix.
groups:
  - name: pond
    rules:
      # Jobs a second. Unlike rate, deriv is right for a worker that had the pool for part of the window.
      - record: pool:pond_jobs_assigned:deriv5m
        expr: sum without (server) (max by (job, namespace, pool, server) (deriv(pond_jobs_assigned_total[5m])))

      - record: pool_reason:pond_jobs_unassigned:deriv5m
        expr: max by (job, namespace, pool, reason) (deriv(pond_jobs_unassigned_total[5m]))

      - record: pool:pond_rewards:deriv5m
        expr: sum without (server) (max by (job, namespace, pool, server) (deriv(pond_rewards_total[5m])))

      - record: job:pond_workers:present
        expr: group by (job, namespace) (pond_pool_owned)

      # An installation that was here within the week and is gone, or else none at all.
      - alert: PondNoWorkers
        expr: |
          (last_over_time(job:pond_workers:present[7d]) unless job:pond_workers:present)
            or absent(last_over_time(job:pond_workers:present[7d]))
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No worker{{ with $labels.job }} of {{ . }}{{ end }} answers Prometheus.
          runbook: docs/reference/alerts.md#pondnoworkers

      # Two consumer groups, or one group's name on two clusters, which gives a pool two owners for good.
      - alert: PondInstallationsMixed
        expr: |
          count by (job, namespace) (group by (job, namespace, group) (last_over_time(pond_worker_info[1h]))) > 1
            or max by (job, namespace) (sum by (job, namespace, name) (pond_pool_owned)) > 1
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: Job {{ $labels.job }} scrapes several installations, so one can hide another's trouble.
          runbook: docs/reference/alerts.md#pondinstallationsmixed

      - alert: PondPoolUnowned
        expr: |
          max by (job, namespace, pool) (label_replace(pond_pool_owned, "pool", "$1", "name", "(.*)")) == 0
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: No worker owns pool {{ $labels.pool }}, so its jobs wait in Kafka.
          runbook: docs/reference/alerts.md#pondpoolunowned

      # The lowest lag of late against the highest of before: neither noise nor a steady lag passes.
      - alert: PondLagGrowing
        expr: |
          min by (job, namespace, topic, partition) (min_over_time(pond_consumer_lag[2m]))
            > max by (job, namespace, topic, partition) (max_over_time(pond_consumer_lag[2m] offset 5m))
            > 100
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: The lag on {{ $labels.topic }} partition {{ $labels.partition }} keeps growing.
          runbook: docs/reference/alerts.md#pondlaggrowing

      # The backlog is the balance without earlier slack, which would hide today's overload. Its growth
      # times its price is in reward, whatever the limit's unit, so one threshold ignores harmless drift.
      - alert: PondLimitOverrun
        expr: |
          max by (job, namespace, pool, constraint, server) (deriv(pond_constraint_backlog[10m]))
            * max by (job, namespace, pool, constraint, server) (avg_over_time(pond_constraint_price[10m]))
            > on (job, namespace, pool) group_left 0.001 * pool:pond_jobs_assigned:deriv5m
        for: 20m
        labels:
          severity: warning
        annotations:
          summary: >-
            Pool {{ $labels.pool }} keeps overrunning {{ $labels.constraint }}
            {{- with $labels.server }} on {{ . }}{{ end }}.
          runbook: docs/reference/alerts.md#pondlimitoverrun

      - alert: PondInfeasible
        expr: max by (job, namespace, pool) (max_over_time(pond_feasible[2m])) == 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: No routing can keep all the limits of pool {{ $labels.pool }} at this traffic.
          runbook: docs/reference/alerts.md#pondinfeasible

      # Where missing_reward is a number, each timeout counts as a reward, and silence makes the two equal.
      - alert: PondFeedbackStopped
        expr: |
          pool:pond_jobs_assigned:deriv5m > 0 and (
            pool:pond_rewards:deriv5m < 1e-6
            or abs(
              pool:pond_rewards:deriv5m - max by (job, namespace, pool) (deriv(pond_jobs_timed_out_total[5m]))
            ) < 1e-6
          )
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Pool {{ $labels.pool }} assigns jobs but gets no rewards, so it has stopped learning.
          runbook: docs/reference/alerts.md#pondfeedbackstopped

      - alert: PondJobsUnassigned
        expr: |
          pool_reason:pond_jobs_unassigned:deriv5m
            > on (job, namespace, pool) group_left 0.01 * pool:pond_jobs_assigned:deriv5m
        for: 2m
        labels:
          severity: warning
        annotations:
          summary: Pool {{ $labels.pool }} leaves jobs unassigned ({{ $labels.reason }}).
          runbook: docs/reference/alerts.md#pondjobsunassigned

      # These counters belong to a process, not to a pool, so they do add up.
      - alert: PondDeadLettersRising
        expr: |
          sum by (job, namespace, kind, outcome) (
            rate(pond_events_total{outcome=~"invalid|unknown_pool|duplicate|unmatched|too_large"}[5m])
          ) > on (job, namespace, kind) group_left
            0.01 * sum by (job, namespace, kind) (rate(pond_events_total{outcome="accepted"}[5m]))
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: Events of kind {{ $labels.kind }} keep being rejected as {{ $labels.outcome }}.
          runbook: docs/reference/alerts.md#ponddeadlettersrising
