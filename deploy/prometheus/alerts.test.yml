# promtool test rules deploy/prometheus/alerts.test.yml
# Each alert is silent at the first time given, and fires at the second.
rule_files: [alerts.yml]
tests:
  - name: HublineDown
    interval: 1m
    input_series:
      - {series: 'hubline_build_info{job="live"}', values: '1x19 stale'}
      - {series: 'hubline_build_info{job="moved"}', values: '1x19 stale'}
      - {series: 'hubline_build_info{job="shadow"}', values: '1x420'}
      - {series: 'up{job="live"}', values: '1x19 0x400'}
      - {series: 'up{job="another-program"}', values: '0x420'}
    alert_rule_test:
      - {alertname: HublineDown, eval_time: 14m}
      - alertname: HublineDown
        eval_time: 23m
        exp_alerts:
          - exp_labels: {job: live, severity: page}
            exp_annotations: {summary: "No Hubline daemon answers in the job live"}
          - exp_labels: {job: moved, severity: page}
            exp_annotations: {summary: "No Hubline daemon answers in the job moved"}
      - alertname: HublineDown
        eval_time: 403m
        exp_alerts:
          - exp_labels: {job: live, severity: page}
            exp_annotations: {summary: "No Hubline daemon answers in the job live"}

  - name: HublineHubUnready
    interval: 1m
    input_series:
      - {series: 'hubline_hub_ready{job="live",hub="132",instance="a"}', values: '1x4 0x20'}
      - {series: 'hubline_hub_ready{job="live",hub="132",instance="b"}', values: '1x9 0x15'}
      - {series: 'hubline_hub_ready{job="shadow",hub="132"}', values: '1x25'}
    alert_rule_test:
      - {alertname: HublineHubUnready, eval_time: 14m}
      - alertname: HublineHubUnready
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: live, hub: "132", severity: page}
            exp_annotations: {summary: "No daemon has a valid plan for hub 132"}

  - name: HublineHubUnowned
    interval: 1m
    input_series:
      - {series: 'hubline_hub_owned{job="hubline",hub="132",instance="a"}', values: '1x4 0x20'}
      - {series: 'hubline_hub_owned{job="hubline",hub="132",instance="b"}', values: '0x5 1x4 0x20'}
    alert_rule_test:
      - {alertname: HublineHubUnowned, eval_time: 10m}
      - alertname: HublineHubUnowned
        eval_time: 14m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: page}
            exp_annotations: {summary: "No daemon plans hub 132"}

  - name: HublineNotPlanning
    interval: 1m
    input_series:
      - {series: 'hubline_last_plan_timestamp_seconds{job="hubline",hub="132"}', values: '0x4 300x2 stale'}
      - {series: 'hubline_interval_seconds{job="hubline",hub="132"}', values: '300x30'}
    alert_rule_test:
      - {alertname: HublineNotPlanning, eval_time: 15m}
      - alertname: HublineNotPlanning
        eval_time: 17m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: page}
            exp_annotations: {summary: "Hub 132 has missed two cycles"}

  - name: HublineNoFirstPlan
    interval: 1m
    input_series:
      - {series: 'hubline_hub_owned{job="hubline",hub="132"}', values: '1x60'}
      - {series: 'hubline_last_plan_timestamp_seconds{job="hubline",hub="132"}', values: '0x20 stale'}
    alert_rule_test:
      - {alertname: HublineNoFirstPlan, eval_time: 30m}
      - alertname: HublineNoFirstPlan
        eval_time: 37m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: page}
            exp_annotations: {summary: "Hub 132 was taken up but has no plan"}

  - name: HublineBrokerLost
    interval: 1m
    input_series:
      - {series: 'hubline_broker_up{instance="a"}', values: '1 0 1 1 0x9'}
    alert_rule_test:
      - {alertname: HublineBrokerLost, eval_time: 5m}
      - alertname: HublineBrokerLost
        eval_time: 7m
        exp_alerts:
          - exp_labels: {instance: a, severity: page}
            exp_annotations: {summary: "a cannot reach Kafka"}

  - name: HublineDegraded
    interval: 1m
    input_series:
      - {series: 'hubline_plan_degraded{job="hubline",hub="132"}', values: '1x4 0x4 1x20'}
    alert_rule_test:
      - {alertname: HublineDegraded, eval_time: 20m}
      - alertname: HublineDegraded
        eval_time: 23m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: page}
            exp_annotations: {summary: "The solver keeps failing for hub 132"}

  - name: HublineFeedSilent
    interval: 1m
    input_series:
      - {series: 'hubline_feed_silent{job="hubline",hub="132"}', values: '0x9 1x9'}
    alert_rule_test:
      - {alertname: HublineFeedSilent, eval_time: 14m}
      - alertname: HublineFeedSilent
        eval_time: 16m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: page}
            exp_annotations: {summary: "Hub 132 is planned without fresh trips"}

  - name: HublineFallingBehind
    interval: 1m
    input_series:
      - {series: 'hubline_consumer_lag_records{job="hubline",hub="132"}', values: '90000x5 50x9 20000x20'}
    alert_rule_test:
      - {alertname: HublineFallingBehind, eval_time: 20m}
      - alertname: HublineFallingBehind
        eval_time: 27m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: ticket}
            exp_annotations: {summary: "Hub 132 is behind its topics"}

  - name: HublineEventsUnused
    interval: 1m
    input_series:
      - {series: 'hubline_events_total{job="hubline",hub="132",outcome="counted"}', values: '0+100x90'}
      - {series: 'hubline_events_total{job="hubline",hub="132",outcome="late"}', values: '0+2x40 100+20x50'}
    alert_rule_test:
      - {alertname: HublineEventsUnused, eval_time: 40m}
      - alertname: HublineEventsUnused
        eval_time: 70m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: ticket}
            exp_annotations: {summary: "Hub 132 cannot use over 5% of its events"}

  - name: HublineRecordsExpired
    interval: 1m
    input_series:
      - {series: 'hubline_records_expired_total{job="hubline",hub="132"}', values: '0x9 40x9'}
    alert_rule_test:
      - {alertname: HublineRecordsExpired, eval_time: 9m}
      - alertname: HublineRecordsExpired
        eval_time: 11m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: ticket}
            exp_annotations: {summary: "Retention removed events before hub 132 read them"}

  - name: HublineDeadlineHit
    interval: 5m
    input_series:
      - {series: 'hubline_plans_total{job="hubline",hub="132",outcome="proven"}', values: '0+1x24 24x30'}
      - {series: 'hubline_plans_total{job="hubline",hub="132",outcome="deadline"}', values: '0x24 1+1x30'}
    alert_rule_test:
      - {alertname: HublineDeadlineHit, eval_time: 150m}
      - alertname: HublineDeadlineHit
        eval_time: 200m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: ticket}
            exp_annotations: {summary: "Most cycles of hub 132 run out of time"}

  - name: HublineLosingToFixedPlan
    interval: 1h
    input_series:
      - {series: 'hubline_shadow_objective_dollars_per_hour{job="hubline",hub="132",plan="live"}', values: '8000x24 5000x40'}
      - {series: 'hubline_shadow_objective_dollars_per_hour{job="hubline",hub="132",plan="today"}', values: '7500x65'}
    alert_rule_test:
      - {alertname: HublineLosingToFixedPlan, eval_time: 30h}
      - alertname: HublineLosingToFixedPlan
        eval_time: 40h
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", plan: today, severity: ticket}
            exp_annotations: {summary: "At hub 132 the fixed plan today earns more"}

  - name: HublineBusesLate
    interval: 1m
    input_series:
      - {series: 'hubline_reported_calls_total{job="hubline",hub="132",outcome="punctual"}', values: '0+9x120 1085+5x200'}
      - {series: 'hubline_reported_calls_total{job="hubline",hub="132",outcome="late"}', values: '0+1x120 125+5x200'}
      - {series: 'hubline_reported_calls_total{job="hubline",hub="138",outcome="late"}', values: '0+0.2x320'}
    alert_rule_test:
      - {alertname: HublineBusesLate, eval_time: 3h}
      - alertname: HublineBusesLate
        eval_time: 4h
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: ticket}
            exp_annotations: {summary: "Over 30% of the calls of hub 132 are late"}

  - name: HublineRidersLetDown
    interval: 1m
    input_series:
      - {series: 'hubline_counted_riders_total{job="hubline",hub="132"}', values: '0+10x300'}
      - {series: 'hubline_let_down_riders_total{job="hubline",hub="132"}', values: '0+0.5x120 63+3x180'}
      - {series: 'hubline_counted_riders_total{job="hubline",hub="138"}', values: '0+0.1x300'}
      - {series: 'hubline_let_down_riders_total{job="hubline",hub="138"}', values: '0+0.1x300'}
    alert_rule_test:
      - {alertname: HublineRidersLetDown, eval_time: 2h30m}
      - alertname: HublineRidersLetDown
        eval_time: 3h
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: page}
            exp_annotations: {summary: "Hub 132 lets down over one rider for every ten carried"}

  - name: HublineRidersNotAsExpected
    interval: 1m
    input_series:
      - {series: 'hubline_expected_riders_total{job="hubline",hub="132"}', values: '0+10x800'}
      - {series: 'hubline_counted_riders_total{job="hubline",hub="132"}', values: '0+9x360 3245+5x440'}
      - {series: 'hubline_expected_riders_total{job="hubline",hub="138"}', values: '0+10x800'}
      - {series: 'hubline_counted_riders_total{job="hubline",hub="138"}', values: '0x800'}
    alert_rule_test:
      - {alertname: HublineRidersNotAsExpected, eval_time: 8h}
      - alertname: HublineRidersNotAsExpected
        eval_time: 10h
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: ticket}
            exp_annotations: {summary: "Riders at hub 132 are over 25% off what plans expected"}

  - name: HublineReportsStopped
    interval: 1m
    input_series:
      - {series: 'hubline_reported_calls_total{job="hubline",hub="132"}', values: '0+5x60 300x120'}
      - {series: 'hubline_buses_by_state{job="hubline",hub="132",state="on_road"}', values: '9x180'}
      - {series: 'hubline_reported_calls_total{job="hubline",hub="138"}', values: '0x180'}
      - {series: 'hubline_buses_by_state{job="hubline",hub="138",state="on_road"}', values: '9x180'}
      - {series: 'hubline_reported_calls_total{job="hubline",hub="186"}', values: '0+5x60 300x120'}
      - {series: 'hubline_buses_by_state{job="hubline",hub="186",state="on_road"}', values: '9x60 0x120'}
    alert_rule_test:
      - {alertname: HublineReportsStopped, eval_time: 110m}
      - alertname: HublineReportsStopped
        eval_time: 125m
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: page}
            exp_annotations: {summary: "The buses of hub 132 have stopped reporting"}

  - name: HublineControlLeftOn
    interval: 5m
    input_series:
      - {series: 'hubline_oldest_control_seconds{job="hubline",hub="132"}', values: '0+300x160 0x20'}
      - {series: 'hubline_oldest_control_seconds{job="hubline",hub="138"}', values: '0+300x90 0+300x90'}
    alert_rule_test:
      - {alertname: HublineControlLeftOn, eval_time: 11h}
      - alertname: HublineControlLeftOn
        eval_time: 13h
        exp_alerts:
          - exp_labels: {job: hubline, hub: "132", severity: ticket}
            exp_annotations: {summary: "A control of hub 132 has been in force for over 12 hours"}
      - {alertname: HublineControlLeftOn, eval_time: 14h}
