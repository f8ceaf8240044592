# Each alert has an entry of the same name in docs/runbook.md.
groups:
  - name: hubline
    rules:
      # For each job, so that a shadow daemon hides no live one. A job counts if its targets have just
      # vanished, or are down and have ever answered, or are down and it has "hubline" in its name.
      - alert: HublineDown
        expr: >
          (
            group by (job) (max_over_time(hubline_build_info[6h]))
              or group by (job) (up == 0) and on (job) max_over_time(hubline_build_info[15d])
              or group by (job) (up{job=~".*hubline.*"} == 0)
          ) unless on (job) hubline_build_info
          or on () absent(hubline_build_info)
        for: 2m
        labels: {severity: page}
        annotations: {summary: "No Hubline daemon answers{{ with $labels.job }} in the job {{ . }}{{ end }}"}

      - alert: HublineHubUnready
        expr: max by (job, hub) (hubline_hub_ready) == 0
        for: 5m
        labels: {severity: page}
        annotations: {summary: "No daemon has a valid plan for hub {{ $labels.hub }}"}

      - alert: HublineHubUnowned
        expr: sum by (job, hub) (hubline_hub_owned) == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "No daemon plans hub {{ $labels.hub }}"}

      # The last plan is remembered across a takeover, which removes its gauge.
      - alert: HublineNotPlanning
        expr: >
          time() - max by (job, hub) (max_over_time(hubline_last_plan_timestamp_seconds[1d]))
            > 2 * max by (job, hub) (hubline_interval_seconds)
        for: 1m
        labels: {severity: page}
        annotations: {summary: "Hub {{ $labels.hub }} has missed two cycles"}

      - alert: HublineNoFirstPlan
        expr: max by (job, hub) (hubline_hub_owned) == 1 unless on (job, hub) hubline_last_plan_timestamp_seconds
        for: 15m
        labels: {severity: page}
        annotations: {summary: "Hub {{ $labels.hub }} was taken up but has no plan"}

      - alert: HublineBrokerLost
        expr: hubline_broker_up == 0
        for: 2m
        labels: {severity: page}
        annotations: {summary: "{{ $labels.instance }} cannot reach Kafka"}

      - alert: HublineDegraded
        expr: max by (job, hub) (hubline_plan_degraded) == 1
        for: 12m
        labels: {severity: page}
        annotations: {summary: "The solver keeps failing for hub {{ $labels.hub }}"}

      - alert: HublineFeedSilent
        expr: max by (job, hub) (hubline_feed_silent) == 1
        for: 5m
        labels: {severity: page}
        annotations: {summary: "Hub {{ $labels.hub }} is planned without fresh trips"}

      - alert: HublineFallingBehind
        expr: max by (job, hub) (hubline_consumer_lag_records) > 10000
        for: 10m
        labels: {severity: ticket}
        annotations: {summary: "Hub {{ $labels.hub }} is behind its topics"}

      - alert: HublineEventsUnused
        expr: >
          sum by (job, hub) (rate(hubline_events_total{outcome=~"dead_letter|late|overflow"}[15m]))
            / sum by (job, hub) (rate(hubline_events_total[15m])) > 0.05
        for: 15m
        labels: {severity: ticket}
        annotations: {summary: "Hub {{ $labels.hub }} cannot use over 5% of its events"}

      - alert: HublineRecordsExpired
        expr: sum by (job, hub) (increase(hubline_records_expired_total[1h])) > 0
        labels: {severity: ticket}
        annotations: {summary: "Retention removed events before hub {{ $labels.hub }} read them"}

      - alert: HublineDeadlineHit
        expr: >
          sum by (job, hub) (increase(hubline_plans_total{outcome="deadline"}[1h]))
            / sum by (job, hub) (increase(hubline_plans_total[1h])) > 0.5
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "Most cycles of hub {{ $labels.hub }} run out of time"}

      - alert: HublineLosingToFixedPlan
        expr: >
          avg by (job, hub, plan) (avg_over_time(hubline_shadow_objective_dollars_per_hour{plan!="live"}[1d]))
            > on (job, hub) group_left ()
          avg by (job, hub) (avg_over_time(hubline_shadow_objective_dollars_per_hour{plan="live"}[1d]))
        for: 6h
        labels: {severity: ticket}
        annotations: {summary: "At hub {{ $labels.hub }} the fixed plan {{ $labels.plan }} earns more"}

      # The next three wait for enough calls or riders that chance alone will not fire them.
      - alert: HublineBusesLate
        expr: >
          sum by (job, hub) (increase(hubline_reported_calls_total{outcome="late"}[2h]))
            / (sum by (job, hub) (increase(hubline_reported_calls_total[2h])) > 50) > 0.3
        for: 30m
        labels: {severity: ticket}
        annotations: {summary: "Over 30% of the calls of hub {{ $labels.hub }} are late"}

      - alert: HublineRidersLetDown
        expr: >
          (sum by (job, hub) (increase(hubline_let_down_riders_total[2h])) > 20)
            > 0.1 * sum by (job, hub) (increase(hubline_counted_riders_total[2h]))
        for: 15m
        labels: {severity: page}
        annotations: {summary: "Hub {{ $labels.hub }} lets down over one rider for every ten carried"}

      - alert: HublineRidersNotAsExpected
        expr: >
          abs((sum by (job, hub) (increase(hubline_counted_riders_total[6h])) > 0)
            / (sum by (job, hub) (increase(hubline_expected_riders_total[6h])) > 200) - 1) > 0.25
        for: 1h
        labels: {severity: ticket}
        annotations: {summary: "Riders at hub {{ $labels.hub }} are over 25% off what plans expected"}

      # Only for a hub whose buses have reported in the last day.
      - alert: HublineReportsStopped
        expr: >
          sum by (job, hub) (increase(hubline_reported_calls_total[30m])) == 0
            and sum by (job, hub) (increase(hubline_reported_calls_total[1d])) > 0
            and max by (job, hub) (hubline_buses_by_state{state="on_road"}) > 0
        for: 30m
        labels: {severity: page}
        annotations: {summary: "The buses of hub {{ $labels.hub }} have stopped reporting"}

      - alert: HublineControlLeftOn
        expr: max by (job, hub) (hubline_oldest_control_seconds) > 12 * 3600
        labels: {severity: ticket}
        annotations: {summary: "A control of hub {{ $labels.hub }} has been in force for over 12 hours"}
