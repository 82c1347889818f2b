<!-- For WinSW. Never tried on Windows. -->
<service>
  <id>vocqa</id>
  <name>vocqa</name>
  <description>Quality assurance for VOC and NMHC monitoring</description>
  <executable>C:\vocqa\venv\Scripts\python.exe</executable>
  <arguments>-m vocqa serve --host 0.0.0.0</arguments>
  <env name="VOCQA_DATA" value="C:\vocqa\data"/>
  <env name="VOCQA_LOG" value="text"/>
  <env name="PYTHONUTF8" value="1"/>
  <onfailure action="restart" delay="5 sec"/>
  <log mode="roll-by-size"/>
</service>
