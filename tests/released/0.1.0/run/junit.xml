<?xml version='1.0' encoding='utf-8'?>
<testsuites>
  <testsuite name="injectable (simulated)" tests="3" failures="0" errors="0" skipped="0" time="43.055" timestamp="2026-12-21T02:08:47+00:00">
    <properties>
      <property name="simulated" value="true" />
      <property name="serial" value="W7-0001" />
    </properties>
    <testcase classname="injectable.doubler" name="test_efficiency_against_load" time="10.149">
      <properties>
        <property name="doubler.pce_peak" value="0.7578 ± 0.0094, pass" />
        <property name="doubler.pce_peak_load" value="31.76 ± 0.63 µA, pass" />
      </properties>
    </testcase>
    <testcase classname="injectable.doubler" name="test_efficiency_against_voltage" time="27.466">
      <properties>
        <property name="doubler.pce_3v3" value="0.7426 ± 0.0091, pass" />
        <property name="doubler.pce_min" value="0.6584 ± 0.0081, pass" />
      </properties>
    </testcase>
    <testcase classname="injectable.power" name="test_breakdown" time="5.440">
      <properties>
        <property name="power.total" value="160.79 ± 0.26 µW, pass" />
        <property name="power.ecg" value="4.6355 ± 0.0076 µW, pass" />
        <property name="power.ppg" value="110.19 ± 0.18 µW, pass" />
        <property name="power.temp" value="12.629 ± 0.021 µW, pass" />
      </properties>
    </testcase>
  </testsuite>
</testsuites>
