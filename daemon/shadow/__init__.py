"""The live plan against fixed plans, on the trips that followed."""

from daemon.shadow.shadow import Shadow, ShadowSettings, ShadowState

__all__ = ["Shadow", "ShadowSettings", "ShadowState"]
