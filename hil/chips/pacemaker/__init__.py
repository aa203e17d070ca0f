"""The pacemaker IC of Rezaeiyan et al., with pulse-width telemetry."""
