# promtool test rules deploy/prometheus/alerts.test.yml
#
# One sample a minute. In a restart, worker a's series go stale, none is there for a minute, and the
# pool goes on at worker b or comes back to a.
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: PondNoWorkers fires when the last worker has gone
    interval: 1m
    input_series:
      - { series: 'pond_pool_owned{instance="a", name="p"}', values: 1x5 stale }
    alert_rule_test:
      - alertname: PondNoWorkers
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No worker answers Prometheus.
              runbook: docs/reference/alerts.md#pondnoworkers

  - name: PondNoWorkers fires when there never was a worker
    interval: 1m
    input_series:
      - { series: 'up{job="other"}', values: 1x5 }
    alert_rule_test:
      - alertname: PondNoWorkers
        eval_time: 3m
        exp_alerts:
          - exp_labels: { severity: critical }
            exp_annotations:
              summary: No worker answers Prometheus.
              runbook: docs/reference/alerts.md#pondnoworkers

  - name: PondNoWorkers fires for an installation that died beside live ones, and goes on firing
    interval: 1m
    input_series:
      - { series: 'pond_pool_owned{job="pond", namespace="eu", instance="a", name="p"}', values: 1x5 stale }
      - { series: 'pond_pool_owned{job="pond", namespace="us", instance="b", name="p"}', values: 1x200 }
      - { series: 'pond_pool_owned{job="staging", namespace="eu", instance="c", name="p"}', values: 1x200 }
    alert_rule_test:
      - alertname: PondNoWorkers
        eval_time: 3h
        exp_alerts:
          - exp_labels: { severity: critical, job: pond, namespace: eu }
            exp_annotations:
              summary: No worker of pond answers Prometheus.
              runbook: docs/reference/alerts.md#pondnoworkers

  - name: PondNoWorkers is quiet through a restart
    interval: 1m
    input_series:
      - { series: 'pond_pool_owned{instance="a", name="p"}', values: 1x5 stale _ 0 1x10 }
    alert_rule_test:
      - { alertname: PondNoWorkers, eval_time: 7m }
      - { alertname: PondNoWorkers, eval_time: 8m }

  - name: PondInstallationsMixed fires for two groups in a job, and for one group on two clusters
    interval: 1m
    input_series:
      - { series: 'pond_worker_info{job="groups", instance="a", group="one"}', values: 1x10 }
      - { series: 'pond_worker_info{job="groups", instance="b", group="two"}', values: 1x2 stale }
      - { series: 'pond_pool_owned{job="clusters", instance="c", name="p"}', values: 1x10 }
      - { series: 'pond_pool_owned{job="clusters", instance="d", name="p"}', values: 1x10 }
    alert_rule_test:
      - alertname: PondInstallationsMixed
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: warning, job: groups }
            exp_annotations:
              summary: Job groups scrapes several installations, so one can hide another's trouble.
              runbook: docs/reference/alerts.md#pondinstallationsmixed
          - exp_labels: { severity: warning, job: clusters }
            exp_annotations:
              summary: Job clusters scrapes several installations, so one can hide another's trouble.
              runbook: docs/reference/alerts.md#pondinstallationsmixed

  - name: PondInstallationsMixed is quiet through a restart into a new version
    interval: 1m
    input_series:
      - { series: 'pond_worker_info{instance="a", group="one", version="1"}', values: 1x5 stale }
      - { series: 'pond_worker_info{instance="b", group="one", version="2"}', values: _x4 1x10 }
      - { series: 'pond_pool_owned{instance="a", name="p"}', values: 1x5 stale }
      - { series: 'pond_pool_owned{instance="b", name="p"}', values: _x4 1x10 }
    alert_rule_test:
      - { alertname: PondInstallationsMixed, eval_time: 12m }

  - name: PondPoolUnowned fires for the pool that nobody took over
    interval: 1m
    input_series:
      - { series: 'pond_pool_owned{instance="a", name="p"}', values: 1x5 stale }
      - { series: 'pond_pool_owned{instance="b", name="p"}', values: 0x20 }
      - { series: 'pond_pool_owned{instance="b", name="q"}', values: 1x20 }
    alert_rule_test:
      - alertname: PondPoolUnowned
        eval_time: 8m
        exp_alerts:
          - exp_labels: { severity: critical, pool: p }
            exp_annotations:
              summary: No worker owns pool p, so its jobs wait in Kafka.
              runbook: docs/reference/alerts.md#pondpoolunowned

  - name: PondPoolUnowned is quiet through a restart
    interval: 1m
    input_series:
      - { series: 'pond_pool_owned{instance="a", name="p"}', values: 1x5 stale _ 0x10 }
      - { series: 'pond_pool_owned{instance="b", name="p"}', values: 0x7 1x10 }
    alert_rule_test:
      - { alertname: PondPoolUnowned, eval_time: 7m }
      - { alertname: PondPoolUnowned, eval_time: 15m }

  - name: PondLagGrowing fires for a lag that grows, even across a change of worker
    interval: 1m
    input_series:
      - { series: 'pond_consumer_lag{instance="a", topic="t", partition="0"}', values: 0+60x8 stale }
      - { series: 'pond_consumer_lag{instance="b", topic="t", partition="0"}', values: _x10 600+60x10 }
      - { series: 'pond_consumer_lag{instance="b", topic="t", partition="1"}', values: 5000x20 }
    alert_rule_test:
      - alertname: PondLagGrowing
        eval_time: 12m
        exp_alerts:
          - exp_labels: { severity: critical, topic: t, partition: "0" }
            exp_annotations:
              summary: The lag on t partition 0 keeps growing.
              runbook: docs/reference/alerts.md#pondlaggrowing

  - name: PondLagGrowing is quiet through a restart, while the lag that it left drains
    interval: 1m
    input_series:
      - series: 'pond_consumer_lag{instance="a", topic="t", partition="0"}'
        values: 20x10 stale 90000-9000x9 20x10
    alert_rule_test:
      - { alertname: PondLagGrowing, eval_time: 14m }
      - { alertname: PondLagGrowing, eval_time: 17m }
      - { alertname: PondLagGrowing, eval_time: 18m }
      - { alertname: PondLagGrowing, eval_time: 20m }

  - name: PondLimitOverrun fires while the slack of a quiet night keeps the balance below 0
    interval: 1m
    input_series:
      - series: 'pond_constraint_balance{instance="a", pool="p", constraint="load", server="east"}'
        values: 0-500x59 -30000+50x60
      - series: 'pond_constraint_backlog{instance="a", pool="p", constraint="load", server="east"}'
        values: 0x59 0+50x60
      - series: 'pond_constraint_backlog{instance="a", pool="p", constraint="spend"}'
        values: 0x59 0+7000x60
      - series: 'pond_constraint_backlog{instance="a", pool="p", constraint="load", server="west"}'
        values: 0x59 0+2x60 # drifts by a job in 3,000
      - series: 'pond_constraint_price{instance="a", pool="p", constraint="load", server="east"}'
        values: 0x59 0.5x60
      - series: 'pond_constraint_price{instance="a", pool="p", constraint="spend"}'
        values: 0x59 0.005x60
      - series: 'pond_constraint_price{instance="a", pool="p", constraint="load", server="west"}'
        values: 0x59 0.5x60
      - { series: 'pond_jobs_assigned_total{instance="a", pool="p", server="east"}', values: 0+6000x120 }
    alert_rule_test:
      - alertname: PondLimitOverrun
        eval_time: 90m
        exp_alerts:
          - exp_labels: { severity: warning, pool: p, constraint: load, server: east }
            exp_annotations:
              summary: Pool p keeps overrunning load on east.
              runbook: docs/reference/alerts.md#pondlimitoverrun
          - exp_labels: { severity: warning, pool: p, constraint: spend }
            exp_annotations:
              summary: Pool p keeps overrunning spend.
              runbook: docs/reference/alerts.md#pondlimitoverrun

  - name: PondLimitOverrun is quiet through a restart, and after a burst that is paid back slowly
    interval: 1m
    input_series:
      - series: 'pond_constraint_backlog{instance="a", pool="p", constraint="load", server="east"}'
        values: 40x19 stale
      - series: 'pond_constraint_backlog{instance="b", pool="p", constraint="load", server="east"}'
        values: _x21 900-10x40
      - series: 'pond_constraint_price{instance="a", pool="p", constraint="load", server="east"}'
        values: 0.5x19 stale
      - series: 'pond_constraint_price{instance="b", pool="p", constraint="load", server="east"}'
        values: _x21 0.5x40
      - { series: 'pond_jobs_assigned_total{instance="a", pool="p", server="east"}', values: 0+60x19 stale }
      - { series: 'pond_jobs_assigned_total{instance="b", pool="p", server="east"}', values: _x21 1260+60x40 }
    alert_rule_test:
      - { alertname: PondLimitOverrun, eval_time: 30m }
      - { alertname: PondLimitOverrun, eval_time: 45m }
      - { alertname: PondLimitOverrun, eval_time: 60m }

  - name: PondInfeasible fires, and a change of worker does not start its clock again
    interval: 1m
    input_series:
      - { series: 'pond_feasible{instance="a", pool="p"}', values: 1x4 0x4 stale }
      - { series: 'pond_feasible{instance="b", pool="p"}', values: _x11 0x10 }
    alert_rule_test:
      - alertname: PondInfeasible
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: warning, pool: p }
            exp_annotations:
              summary: No routing can keep all the limits of pool p at this traffic.
              runbook: docs/reference/alerts.md#pondinfeasible

  - name: PondInfeasible is quiet through a restart and the burst after it
    interval: 1m
    input_series:
      - { series: 'pond_feasible{instance="a", pool="p"}', values: 1x9 stale 0x3 1x10 }
    alert_rule_test:
      - { alertname: PondInfeasible, eval_time: 14m }
      - { alertname: PondInfeasible, eval_time: 18m }

  - name: PondFeedbackStopped fires for a busy pool, not for an idle one
    interval: 1m
    input_series:
      - { series: 'pond_jobs_assigned_total{instance="a", pool="p", server="east"}', values: 0+60x30 }
      - { series: 'pond_rewards_total{instance="a", pool="p", server="east"}', values: 0+60x10 600x20 }
      - { series: 'pond_jobs_assigned_total{instance="a", pool="idle", server="east"}', values: 500x30 }
      - { series: 'pond_rewards_total{instance="a", pool="idle", server="east"}', values: 500x30 }
    alert_rule_test:
      - alertname: PondFeedbackStopped
        eval_time: 26m
        exp_alerts:
          - exp_labels: { severity: warning, pool: p }
            exp_annotations:
              summary: Pool p assigns jobs but gets no rewards, so it has stopped learning.
              runbook: docs/reference/alerts.md#pondfeedbackstopped

  - name: PondFeedbackStopped fires when timeouts are the only rewards, not when they are most
    interval: 1m
    input_series:
      - { series: 'pond_jobs_assigned_total{instance="a", pool="p", server="east"}', values: 0+70x30 }
      - { series: 'pond_rewards_total{instance="a", pool="p", server="east"}', values: 900+30x30 }
      - { series: 'pond_rewards_total{instance="a", pool="p", server="west"}', values: 500+40x30 }
      - { series: 'pond_jobs_timed_out_total{instance="a", pool="p"}', values: 0+70x30 }
      - { series: 'pond_jobs_assigned_total{instance="a", pool="q", server="east"}', values: 0+70x30 }
      - { series: 'pond_rewards_total{instance="a", pool="q", server="east"}', values: 0+70x30 }
      - { series: 'pond_jobs_timed_out_total{instance="a", pool="q"}', values: 0+65x30 }
    alert_rule_test:
      - alertname: PondFeedbackStopped
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, pool: p }
            exp_annotations:
              summary: Pool p assigns jobs but gets no rewards, so it has stopped learning.
              runbook: docs/reference/alerts.md#pondfeedbackstopped

  - name: PondFeedbackStopped is quiet through a restart, which does not double the rate of jobs either
    interval: 1m
    input_series:
      - series: 'pond_jobs_assigned_total{instance="a", pool="p", server="east"}'
        values: 0+60x10 stale _ _ 840+60x20
      - series: 'pond_jobs_assigned_total{instance="b", pool="p", server="east"}'
        values: _x12 720 780 stale
      - series: 'pond_rewards_total{instance="a", pool="p", server="east"}'
        values: 0+60x10 stale _ _ 840+60x20
      - series: 'pond_rewards_total{instance="b", pool="p", server="east"}'
        values: _x12 720 780 stale
    alert_rule_test:
      - { alertname: PondFeedbackStopped, eval_time: 14m }
      - { alertname: PondFeedbackStopped, eval_time: 25m }
    promql_expr_test:
      - expr: round(pool:pond_jobs_assigned:deriv5m, 0.001)
        eval_time: 14m
        exp_samples: [{ labels: '{pool="p"}', value: 1 }]

  - name: PondJobsUnassigned fires when no job is assigned at all, but not for one in a thousand
    interval: 1m
    input_series:
      - { series: 'pond_jobs_assigned_total{instance="a", pool="p", server="east"}', values: 500x20 }
      - series: 'pond_jobs_unassigned_total{instance="a", pool="p", reason="no_eligible_server"}'
        values: 0x9 5+5x10
      - { series: 'pond_jobs_assigned_total{instance="a", pool="q", server="east"}', values: 0+1000x20 }
      - { series: 'pond_jobs_unassigned_total{instance="a", pool="q", reason="limit_reached"}', values: 0+1x20 }
    alert_rule_test:
      - alertname: PondJobsUnassigned
        eval_time: 13m
        exp_alerts:
          - exp_labels: { severity: warning, pool: p, reason: no_eligible_server }
            exp_annotations:
              summary: Pool p leaves jobs unassigned (no_eligible_server).
              runbook: docs/reference/alerts.md#pondjobsunassigned

  - name: PondJobsUnassigned is quiet through a restart that brings an old total to a new worker
    interval: 1m
    input_series:
      - { series: 'pond_jobs_assigned_total{instance="a", pool="p", server="east"}', values: 0+60x10 stale }
      - { series: 'pond_jobs_assigned_total{instance="b", pool="p", server="east"}', values: _x12 720+60x10 }
      - series: 'pond_jobs_unassigned_total{instance="a", pool="p", reason="limit_reached"}'
        values: 9000x10 stale
      - series: 'pond_jobs_unassigned_total{instance="b", pool="p", reason="limit_reached"}'
        values: _x12 9000x10
    alert_rule_test:
      - { alertname: PondJobsUnassigned, eval_time: 14m }
      - { alertname: PondJobsUnassigned, eval_time: 15m }

  - name: PondDeadLettersRising fires for a kind that is often rejected, however busy the others are
    interval: 1m
    input_series:
      - { series: 'pond_events_total{instance="a", kind="arrival", outcome="accepted"}', values: 0+90000x30 }
      - { series: 'pond_events_total{instance="a", kind="arrival", outcome="duplicate"}', values: 0+5x30 }
      - { series: 'pond_events_total{instance="a", kind="budget", outcome="accepted"}', values: 0+10x30 }
      - { series: 'pond_events_total{instance="a", kind="budget", outcome="invalid"}', values: 0+5x30 }
    alert_rule_test:
      - alertname: PondDeadLettersRising
        eval_time: 15m
        exp_alerts:
          - exp_labels: { severity: warning, kind: budget, outcome: invalid }
            exp_annotations:
              summary: Events of kind budget keep being rejected as invalid.
              runbook: docs/reference/alerts.md#ponddeadlettersrising

  - name: PondDeadLettersRising is quiet through a restart that resets the counters and brings resends
    interval: 1m
    input_series:
      - series: 'pond_events_total{instance="a", kind="arrival", outcome="accepted"}'
        values: 0+600x10 stale 0+600x20
      - series: 'pond_events_total{instance="a", kind="arrival", outcome="duplicate"}'
        values: 700x10 stale 0 300x20
    alert_rule_test:
      - { alertname: PondDeadLettersRising, eval_time: 15m }
      - { alertname: PondDeadLettersRising, eval_time: 23m }
